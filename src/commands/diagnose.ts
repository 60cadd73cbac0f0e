import { defineCommand } from '../cli/define-command.js'
import { field, text, toolOnly } from '../cli/fields.js'
import { facts, lines } from '../cli/layout.js'
import { invalid } from '../core/base/errors.js'
import { diagnose, diagnoseIncident } from '../core/doctor/failure-sources.js'
import { type Guidance, guidanceShape } from '../core/doctor/guidance/guidance.js'
import { incidentShape as incident } from '../core/doctor/guidance/incident.js'

const TOOL = 'modly.diagnostic.guidance'

const OWNER_NAMES = {
  extension: 'the extension',
  library: 'a library',
  compiled: 'a compiled module',
  modly: 'Modly',
}

const stated = ({ type, message }: { type: string | null; message: string }) =>
  [type, message].filter(Boolean).join(': ')

function renderFailure(failure: NonNullable<Guidance['failure']>): string {
  const {
    chain: [first],
    phase,
    owner,
    library,
    file,
  } = failure
  return facts({
    'Last error': stated(failure),
    'Began with': first && stated(first),
    While: phase ?? undefined,
    In: library ?? (owner ? OWNER_NAMES[owner] : undefined),
    File: file ?? undefined,
  })
}

function render({ causes, failure, status, summary, next_check: next }: Guidance): string {
  if (causes.length === 0) {
    const advice =
      status === 'unknown' ? 'If something is wrong, `modly doctor` checks the installation.' : next.reason
    return lines('No known cause was recognised.', failure ? renderFailure(failure) : summary, advice)
  }
  return causes
    .map(({ id, explanation, fix, evidence }, index) =>
      lines(
        `${index === 0 ? 'Likely cause' : 'Also seen'}: ${id}`,
        `  ${explanation}`,
        `  Evidence: ${evidence}`,
        `  Fix: ${fix}`,
      ),
    )
    .join('\n\n')
}

export default defineCommand({
  summary: 'Say why something failed, and how to fix it.',
  description:
    'It reads a run, a log file or, given neither, standard input. Of a long log it reads the last 5 MB. Only --run may need Modly.',
  examples: [
    'modly diagnose --run 6f1c2a9e-07b4-4d5a-9c3e-2b8f61d0a7c4',
    'modly diagnose --file runtime.log',
    'modly backend logs | modly diagnose',
  ],
  input: {
    runId: field(text('The id of a failed run.').optional(), { flag: 'run' }),
    file: field(text('A log, or any text that holds an error.').optional(), { tool: false }),
    error: toolOnly(incident.error.optional()),
    surface: toolOnly(incident.surface),
    planner: toolOnly(incident.planner),
    run: toolOnly(incident.run),
    capability: toolOnly(incident.capability),
    execution: toolOnly(incident.execution),
    runtimeEvidence: toolOnly(incident.runtimeEvidence),
    liveContext: toolOnly(incident.liveContext),
    logsExcerpt: toolOnly(incident.logsExcerpt),
  },
  output: guidanceShape,
  execute: async ({ runId, file, error, ...rest }, context) => {
    if (runId !== undefined || context.surface === 'cli') return diagnose(context, { runId, file })
    if (error) return diagnoseIncident(context, { error, ...rest })
    const hint = 'Give the runId of a failed run, or the whole error in error.message.'
    throw invalid('error is required.', { tool: TOOL, path: 'error', reason: 'required', hint })
  },
  render,
  tool: {
    name: TOOL,
    title: 'Explain a failure',
    description:
      "Explain a Modly failure. Give a failed run's runId, or the whole error or traceback in error.message; the rest is optional. Gives causes, likeliest first, each with a fix.",
    effect: 'reads',
    summarize: ({ causes: [cause], summary }) => (cause ? `${cause.id}: ${cause.explanation}` : summary),
  },
})
