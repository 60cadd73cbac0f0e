import * as z from 'zod'

import { truncate } from '../../base/text/format.js'
import { stringsIn } from '../../base/text/json.js'
import { findCauses } from '../../causes/causes.js'
import { CATEGORIES, type Category, type Signal } from './categories.js'
import type { Incident } from './incident.js'
import { type Found, isHealthy } from './signals.js'

const WEIGHTS = { strong: 3, supporting: 2, weak: 1 }
const LONGEST_VALUE = 400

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
})

export type Guidance = z.infer<typeof guidanceShape>

interface Verdict {
  category: Category
  matches: (Signal & Found)[]
  weight: number
}

function weighCategory(category: Category, incident: Incident): Verdict {
  const matches = category.signals.flatMap((signal) => {
    const found = signal.find(incident)
    return found ? [{ ...signal, ...found }] : []
  })
  return { category, matches, weight: matches.reduce((sum, { strength }) => sum + WEIGHTS[strength], 0) }
}

function confidenceOf({ matches }: Verdict): Guidance['confidence'] {
  const count = (wanted: Signal['strength']) => matches.filter(({ strength }) => strength === wanted).length
  if (count('strong') > 0 && count('supporting') > 0) return 'high'
  return count('supporting') >= 2 || (count('strong') > 0 && count('weak') > 0) ? 'medium' : 'low'
}

function evidenceOf({ path, fact, value }: Signal & Found): Guidance['evidence'][number] {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  const shown = text.length > LONGEST_VALUE ? truncate(text, LONGEST_VALUE) : value
  return { source: path.split(/[.[]/)[0] ?? path, path, fact, value: shown }
}

/** Every text that may show a cause. The error itself comes last, since the latest failure counts most. */
function textOf({ error, run, runtimeEvidence, liveContext, logsExcerpt }: Incident): string {
  const { body, rawBody, cause } = runtimeEvidence ?? {}
  const background = [liveContext?.extensionErrors, logsExcerpt]
  return stringsIn([background, body, rawBody, cause, error.details, run?.error, error.message]).join('\n')
}

type Judgement = Omit<Guidance, 'evidence' | 'limits' | 'matched_rules' | 'causes'>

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
    confidence: confidenceOf(verdict),
    summary,
    next_check: nextCheck,
  }
}

/** Judges a failure by the evidence alone. `log` is the whole text where the incident has only an excerpt of it. */
export function giveGuidance(incident: Incident, log = textOf(incident)): Guidance {
  const [verdict] = CATEGORIES.map((category) => weighCategory(category, incident))
    .filter(({ weight }) => weight > 0)
    .sort((a, b) => b.weight - a.weight)
  const causes = findCauses(log)
  const judgement = judge(verdict, incident)
  return {
    ...judgement,
    summary:
      judgement.status === 'unknown' ? (causes[0]?.explanation ?? judgement.summary) : judgement.summary,
    evidence: verdict?.matches.map(evidenceOf) ?? [],
    limits: ['Only the evidence given was judged. Nothing was checked, run or changed.'],
    matched_rules: verdict?.matches.map(({ name }) => `${verdict.category.prefix}.${name}`) ?? [],
    causes,
  }
}
