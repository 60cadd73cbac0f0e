import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { text, toggle } from '../../cli/fields.js'
import { printLive } from '../../cli/live-lines.js'
import { refuseIfMeantElsewhere } from '../../core/modly/headless/elsewhere.js'
import { runInForeground } from '../../core/modly/headless/foreground.js'
import { startBackend } from '../../core/modly/headless/start.js'
import { backendStatusShape } from '../../core/modly/headless/status.js'
import { warnOfUnfinishedRun } from '../../core/runs/busy.js'

export default defineCommand({
  summary: "Start an installed Modly's backend without its window.",
  description:
    "It uses the app's models, extensions and workspace, listens on loopback only, and returns once it is healthy. Other commands then find it, unless --api-url or MODLY_API_URL is set. While the app of Modly 0.5 is open, its backend is used and none is started. --api-dir and --python-exe are remembered, for later starts and for setting up extensions.",
  examples: [
    'modly backend start',
    'modly backend start --api-dir ~/src/modly --python-exe python3.11 --port 9000',
    'modly backend start --foreground',
  ],
  input: {
    apiDir: text(
      "A Modly checkout, its api folder, the app's folder or its AppImage. By default the last one given, else the installed app.",
    ).optional(),
    pythonExe: text(
      "The Python to run it with. By default the last one given, else the app's own or the checkout's api/.venv.",
    ).optional(),
    forget: toggle('Forget the --api-dir and --python-exe of earlier starts.'),
    foreground: toggle(
      'Stay and print the log, as under systemd or in a container. SIGTERM or Ctrl-C ends the backend, with exit code 0.',
    ),
    port: z
      .int()
      .min(1)
      .max(65_535)
      .optional()
      .describe('By default 8790, else the first free one from 8795.'),
    timeoutMs: z.int().min(1).default(90_000).describe('Milliseconds to wait for it to be healthy.'),
  },
  output: backendStatusShape.extend({ alreadyRunning: z.boolean() }),
  async execute({ foreground, ...options }, context) {
    await refuseIfMeantElsewhere(context, 'start it')
    if (!foreground) return startBackend(context, options)
    const showLog = (lines: AsyncIterable<string>) => printLive(context, lines)
    const ended = await runInForeground(context, options, { showLog, beforeStop: warnOfUnfinishedRun })
    return { ...ended, alreadyRunning: false }
  },
  render: ({ running, alreadyRunning, apiUrl, pid }) => {
    if (!running) return "Stopped Modly's backend."
    if (pid === null) return `Modly is open, and answers at ${apiUrl}.`
    return `Modly's backend is ${alreadyRunning ? 'already running' : 'up'} at ${apiUrl} (pid ${pid}). End it with \`modly backend stop\`.`
  },
})
