import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { refuseIfMeantElsewhere } from '../../core/modly/headless/elsewhere.js'
import { backendStatusShape } from '../../core/modly/headless/status.js'
import { stopBackend } from '../../core/modly/headless/stop.js'
import { warnOfUnfinishedRun } from '../../core/runs/busy.js'

export default defineCommand({
  summary: 'End the backend that `modly backend start` began.',
  description:
    'Its workers end with it, and a run that is going is interrupted. The Modly app is never touched.',
  examples: ['modly backend stop'],
  input: {},
  output: backendStatusShape.extend({ stopped: z.boolean() }),
  async execute(_input, context) {
    await refuseIfMeantElsewhere(context, 'stop it')
    return stopBackend(context, warnOfUnfinishedRun)
  },
  render: ({ stopped, pid }) =>
    stopped ? `Stopped Modly's backend (pid ${pid}).` : 'No backend of `modly backend start` is running.',
})
