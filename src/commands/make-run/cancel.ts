import { defineCommand } from '../../cli/define-command.js'
import { lines } from '../../cli/layout.js'
import { renderStatus, summarizeStatus } from '../../cli/make/detached-text.js'
import { makeIdField, makeStatusOutput } from '../../cli/make/detached.js'
import { cancelMake } from '../../core/jobs/detached/cancel.js'

export default defineCommand({
  summary: 'End a make that is going, along with its runs.',
  description: 'Finished files are kept, and the same `modly make` command does the rest.',
  examples: ['modly make-run cancel make-0mxx8qt4g-1b209d20'],
  input: { makeId: makeIdField },
  output: makeStatusOutput,
  execute: ({ makeId }, context) => cancelMake(context, makeId),
  render: (status) =>
    lines(
      status.state !== 'cancelled' && `${status.makeId} had already ended: ${status.state}.`,
      renderStatus(status),
    ),
  tool: {
    name: 'modly.make.cancel',
    title: 'Cancel a make',
    description: 'End a make and its run on the GPU. Finished files are kept.',
    toolset: 'studio',
    effect: 'destroys',
    imageKey: 'preview',
    summarize: (status) => summarizeStatus(status),
  },
})
