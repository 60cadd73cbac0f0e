import { defineCommand } from '../../cli/define-command.js'
import { renderStatus, summarizeStatus } from '../../cli/make/detached-text.js'
import { makeIdField, makeStatusOutput } from '../../cli/make/detached.js'
import { waitFields } from '../../cli/shared-fields.js'
import { waitUntilDone, watchMake } from '../../core/jobs/detached/wait.js'

export default defineCommand({
  summary: 'Wait for a make that goes on in the background.',
  description:
    'It follows one that `modly make --detach` or an agent started. It exits 1 if that failed or was cancelled. Neither a timeout nor Ctrl-C stops the make.',
  examples: ['modly make-run wait make-0mxx8qt4g-1b209d20'],
  input: { makeId: makeIdField, timeoutMs: waitFields.timeoutMs },
  output: makeStatusOutput,
  execute: ({ makeId, timeoutMs }, context) =>
    (context.surface === 'mcp' ? watchMake : waitUntilDone)(context, makeId, timeoutMs),
  render: (status) => renderStatus(status),
  tool: {
    name: 'modly.make.wait',
    title: 'Wait for a make',
    description: 'Wait for a make that is running, and get its result. Call again while state is running.',
    toolset: 'studio',
    effect: 'reads',
    imageKey: 'preview',
    summarize: (status) => summarizeStatus(status),
  },
})
