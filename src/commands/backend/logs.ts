import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, toggle } from '../../cli/fields.js'
import { printLive } from '../../cli/live-lines.js'
import { refuseIfMeantElsewhere } from '../../core/modly/headless/elsewhere.js'
import { followLog, lastLogLines } from '../../core/modly/headless/logs.js'
import { backendPaths } from '../../core/modly/headless/record.js'

export default defineCommand({
  summary: 'Print the log of the backend that `modly backend start` began.',
  examples: ['modly backend logs', 'modly backend logs --follow', 'modly backend logs | modly diagnose'],
  input: {
    lines: z.int().min(1).default(200).describe('How many of the last lines to print.'),
    follow: field(
      toggle('Go on printing as the log grows, until the backend ends. With --json that goes to stderr.'),
      { char: 'f' },
    ),
  },
  output: z.object({ logPath: z.string(), lines: z.array(z.string()) }),
  async execute({ lines, follow }, context) {
    await refuseIfMeantElsewhere(context, 'give its log')
    const logPath = backendPaths(context.settings).log
    if (!follow) return { logPath, lines: await lastLogLines(context, lines) }
    await printLive(context, followLog(context, lines))
    return { logPath, lines: [] }
  },
  render: ({ lines }) => lines.join('\n'),
})
