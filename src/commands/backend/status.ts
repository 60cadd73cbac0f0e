import { defineCommand } from '../../cli/define-command.js'
import { facts, lines } from '../../cli/layout.js'
import { namesModlyElsewhere } from '../../core/modly/headless/elsewhere.js'
import { backendStatus, backendStatusShape } from '../../core/modly/headless/status.js'

const SENTENCES = {
  running: 'The backend is running.',
  unresponsive:
    'The backend is running but does not answer. It may be starting or busy; `modly backend stop` ends it.',
  stopped: 'The backend is not running. Start it with `modly backend start`.',
  crashed:
    'The backend is not running: it ended by itself. `modly backend logs | modly diagnose` may say why.',
}

export default defineCommand({
  summary: 'Say whether the backend that `modly backend start` began is running.',
  description: 'For any Modly, the app included, use `modly health`.',
  examples: ['modly backend status', 'modly backend status --json'],
  input: {},
  output: backendStatusShape,
  async execute(_input, context) {
    if (await namesModlyElsewhere(context)) {
      const message =
        'This is about the backend on this machine. For the Modly on another, run `modly health`.'
      context.warn({ code: 'MODLY_ELSEWHERE', message })
    }
    return backendStatus(context)
  },
  render: ({ status, running, apiUrl, pid, apiDir, pythonExe, startedAt, logPath }) =>
    lines(
      SENTENCES[status],
      running &&
        facts({
          address: apiUrl,
          pid,
          since: startedAt && new Date(startedAt).toISOString(),
          code: apiDir,
          python: pythonExe,
          log: logPath,
        }),
    ),
})
