import * as z from 'zod'

import { defineCommand } from '../../../cli/define-command.js'
import { toggle } from '../../../cli/fields.js'
import { refuseIfMeantElsewhere } from '../../../core/modly/headless/elsewhere.js'
import { launcherShape, locateLauncher } from '../../../core/modly/launcher/locate.js'
import { openedShape, openLauncher } from '../../../core/modly/launcher/open.js'

export default defineCommand({
  summary: 'Start Modly from a checkout of its source.',
  description:
    'It runs the script that `modly config launcher locate` finds, and by default returns at once. ' +
    'For an installed Modly, see `modly backend start`.',
  examples: ['modly config launcher open', 'modly config launcher open --foreground'],
  input: { foreground: toggle("Show the script's output, and wait until it ends.") },
  output: z.object({
    launcher: launcherShape,
    mode: z.enum(['background', 'foreground']),
    opened: openedShape,
  }),
  async execute({ foreground }, context) {
    await refuseIfMeantElsewhere(context, 'start it')
    const launcher = await locateLauncher(context.settings)
    const opened = await openLauncher(context, launcher, { foreground })
    return { launcher, mode: foreground ? ('foreground' as const) : ('background' as const), opened }
  },
  render: ({ launcher, opened }) =>
    opened.detached
      ? `Started ${launcher.path} as process ${opened.pid}. \`modly health\` says when Modly is up.`
      : `${launcher.path} has ended.`,
})
