import * as z from 'zod'

import { truncate } from '../../base/text/format.js'
import { stringsIn } from '../../base/text/json.js'
import type { Diagnosis } from '../../causes/causes.js'
import { OWNERS } from '../../causes/owner.js'
import { PHASES } from '../../causes/phase.js'
import { CATEGORIES, type Category, categoryOfCause, type Signal } from './categories.js'
import type { Incident } from './incident.js'
import { type Found, isHealthy } from './signals.js'

const WEIGHTS = { strong: 3, supporting: 2, weak: 1 }
const LONGEST_VALUE = 400

const exceptionShape = z.object({ type: z.string().nullable(), message: z.string() })

export const guidanceShape = z.object({
  status: z.enum(['hypothesis', 'insufficient_evidence', 'unknown']),
  category: z.string(),
  layer: z.string(),
  component: z.string(),
  confidence: z.enum(['high', 'medium', 'low', 'none']),
  summary: z.string(),
  evidence: z.array(z.object({ source: z.string(), path: z.string(), fact: z.string(), value: z.unknown() })),
  limits: z.array(z.string()),
  next_check: z.object({ target: z.string(), action: z.literal('verify'), reason: z.string() }),
  matched_rules: z.array(z.string()),
  causes: z.array(
    z.object({ id: z.string(), explanation: z.string(), fix: z.string(), evidence: z.string() }),
  ),
  failure: exceptionShape
    .extend({
      chain: z.array(exceptionShape),
      phase: z.enum(PHASES).nullable(),
      owner: z.enum(OWNERS).nullable(),
      library: z.string().nullable(),
      file: z.string().nullable(),
    })
    .optional(),
})

export type Guidance = z.infer<typeof guidanceShape>

type Match = Omit<Signal, 'find'> & Found

interface Verdict {
  category: Category
  matches: Match[]
  weight: number
  confidence: Guidance['confidence']
}

function weighCategory(category: Category, incident: Incident): Verdict {
  const matches = category.signals.flatMap((signal) => {
    const found = signal.find(incident)
    return found ? [{ ...signal, ...found }] : []
  })
  const weight = matches.reduce((sum, { strength }) => sum + WEIGHTS[strength], 0)
  return { category, matches, weight, confidence: confidenceOf(matches) }
}

function confidenceOf(matches: Match[]): Guidance['confidence'] {
  const count = (wanted: Signal['strength']) => matches.filter(({ strength }) => strength === wanted).length
  if (count('strong') > 0 && count('supporting') > 0) return 'high'
  return count('supporting') >= 2 || (count('strong') > 0 && count('weak') > 0) ? 'medium' : 'low'
}

function evidenceOf({ path, fact, value }: Match): Guidance['evidence'][number] {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  const shown = text.length > LONGEST_VALUE ? truncate(text, LONGEST_VALUE) : value
  return { source: path.split(/[.[]/)[0] ?? path, path, fact, value: shown }
}

/** Every text that may show a cause. The error itself comes last, since the latest failure counts most. */
export function incidentText({ error, run, runtimeEvidence, liveContext, logsExcerpt }: Incident): string {
  const { body, rawBody, cause } = runtimeEvidence ?? {}
  const background = [liveContext?.extensionErrors, logsExcerpt]
  return stringsIn([background, body, rawBody, cause, error.details, run?.error, error.message]).join('\n')
}

type Judgement = Omit<Guidance, 'evidence' | 'limits' | 'matched_rules' | 'causes' | 'failure'>

const UNDECIDED = { category: 'unknown', layer: 'unknown', component: 'unknown', confidence: 'none' } as const

function judge(verdict: Verdict | undefined, { surface, liveContext }: Incident): Judgement {
  if (!verdict) {
    const reason = "Check that Modly answers, then ask again with the error's code and the log."
    const summary = 'Nothing in the evidence shows which part is at fault.'
    return {
      status: 'unknown',
      ...UNDECIDED,
      summary,
      next_check: { target: 'health', action: 'verify', reason },
    }
  }
  const { category, layer, component, summary, next } = verdict.category
  const nextCheck = { target: next.target, action: 'verify', reason: next.reason } as const
  if (category === 'backend_unavailable' && isHealthy(liveContext?.health)) {
    const conflict = 'The error points at the backend, but the backend is healthy. The fault may have passed.'
    return { status: 'insufficient_evidence', ...UNDECIDED, summary: conflict, next_check: nextCheck }
  }
  return {
    status: 'hypothesis',
    category,
    layer: layer === 'extension' && surface === 'electron_ipc' ? surface : layer,
    component,
    confidence: verdict.confidence,
    summary,
    next_check: nextCheck,
  }
}

/** A recognised cause as a verdict, which is sure if an error states it outright. */
function verdictOnCause({ causes: [cause], isClear }: Diagnosis): Verdict | undefined {
  const category = cause && categoryOfCause(cause.id)
  if (!category) return undefined
  const found = { path: 'causes[0].evidence', value: cause.evidence }
  const match = {
    name: 'known_cause',
    strength: 'strong',
    fact: `The text shows ${cause.id}.`,
    ...found,
  } as const
  return {
    category: { ...category, summary: cause.explanation },
    matches: [match],
    weight: WEIGHTS.strong,
    confidence: isClear ? 'high' : 'low',
  }
}

/** Judges a failure by the incident's signals. Where those are only lines of a log, a recognised cause knows better. */
export function giveGuidance(incident: Incident, diagnosis: Diagnosis): Guidance {
  const [bySignals] = CATEGORIES.map((category) => weighCategory(category, incident))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
  const isTelling = bySignals?.matches.some(({ strength }) => strength !== 'weak')
  const verdict = isTelling ? bySignals : (verdictOnCause(diagnosis) ?? bySignals)
  return {
    ...judge(verdict, incident),
    evidence: verdict?.matches.map(evidenceOf) ?? [],
    limits: ["Only the evidence given and the extension's files were read. Nothing was run or changed."],
    matched_rules: verdict?.matches.map(({ name }) => `${verdict.category.prefix}.${name}`) ?? [],
    causes: diagnosis.causes,
    ...(diagnosis.failure && { failure: diagnosis.failure }),
  }
}
