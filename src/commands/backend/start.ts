import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { text } from '../../cli/fields.js'
import { startBackend } from '../../core/modly/headless/start.js'
import { backendStatusShape } from '../../core/modly/headless/status.js'

export default defineCommand({
  summary: "Start an installed Modly's backend without its window.",
  description:
    "It uses the app's models, extensions and workspace, listens on loopback only, and returns once it is healthy. Other commands then find it, unless --api-url or MODLY_API_URL is set.",
  examples: [
    'modly backend start',
    'modly backend start --api-dir ~/src/modly --python-exe python3.11 --port 9000',
  ],
  input: {
    apiDir: text(
      "A Modly checkout, its api folder, the app's folder or its AppImage. By default the installed app.",
    ).optional(),
    pythonExe: text("The Python to run it with. By default the app's own.").optional(),
    port: z.int().min(1).max(65_535).optional().describe('By default the first free port from 8790.'),
    timeoutMs: z.int().min(1).default(90_000).describe('Milliseconds to wait for it to be healthy.'),
  },
  output: backendStatusShape.extend({ alreadyRunning: z.boolean() }),
  execute: (options, context) => startBackend(context, options),
  render: ({ alreadyRunning, apiUrl, pid }) =>
    `Modly's backend is ${alreadyRunning ? 'already running' : 'up'} at ${apiUrl} (pid ${pid}). End it with \`modly backend stop\`.`,
})
