import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionsDir, stagePath } from '../../cli/ext/fields.js'
import { text, toggle } from '../../cli/fields.js'
import { facts, lines } from '../../cli/layout.js'
import { exitStatus, waitFields } from '../../cli/shared-fields.js'
import { invalid } from '../../core/base/errors.js'
import { DEFAULT_WAIT_MS } from '../../core/base/poll.js'
import {
  failIfUnsuccessful,
  findSetupTarget,
  readSetupStatus,
  type SetupStatus,
} from '../../core/extensions/setup/status.js'
import { waitForSetup } from '../../core/extensions/setup/wait.js'

function renderStatus(setup: SetupStatus): string {
  const { manifestId, targetPath, status, attempt, maxAttempts, exitCode, failureClass, logPath } = setup
  if (status === 'unknown') return `No setup has run in ${targetPath}.`
  const time = (ms: number | null) => (ms === null ? null : new Date(ms).toLocaleString())
  return lines(
    `The setup of ${manifestId}: ${status}.`,
    facts({
      Started: time(setup.startedAt),
      'Last output': time(setup.lastOutputAt),
      Attempt: attempt && `${attempt} of ${maxAttempts ?? attempt}`,
      'Exit code': exitCode,
      Failure: failureClass ?? setup.staleReason,
      Log: logPath,
    }),
  )
}

export default defineCommand({
  summary: "Show, wait for or follow an extension's latest setup.",
  description:
    'It reads the journal in the folder of the extension or the stage, and needs no running Modly.',
  examples: [
    'modly ext setup-status --manifest-id triposg --follow',
    'modly ext setup-status --stage-path ./my-extension --json',
  ],
  input: {
    manifestId: text("The installed extension's id.").optional(),
    stagePath: stagePath.optional(),
    extensionsDir,
    wait: toggle('Wait until the setup ends.'),
    follow: toggle('Wait, and copy the whole log to stderr.'),
    intervalMs: waitFields.intervalMs,
    timeoutMs: z
      .int()
      .min(1)
      .optional()
      .describe(`Milliseconds to wait, by default ${DEFAULT_WAIT_MS}. The setup goes on afterwards.`),
    exitStatus,
  },
  output: z.object({
    setupStatus: z.object({
      status: z.string(),
      manifestId: z.string(),
      targetPath: z.string(),
      scope: z.string(),
    }),
    meta: z.object({ terminal: z.boolean(), polling: z.object({ attempts: z.number() }) }).optional(),
  }),
  async execute({ wait, follow, intervalMs, timeoutMs, exitStatus, ...names }, context) {
    if (!wait && !follow && (intervalMs ?? timeoutMs) !== undefined) {
      throw invalid('--interval-ms and --timeout-ms apply only to a wait.', {
        field: intervalMs === undefined ? 'timeoutMs' : 'intervalMs',
        reason: 'requires_wait',
        hint: 'Add --wait or --follow.',
      })
    }
    const target = await findSetupTarget(context, names)
    const data =
      wait || follow
        ? await waitForSetup(context, target, { follow, intervalMs, timeoutMs: timeoutMs ?? DEFAULT_WAIT_MS })
        : { setupStatus: await readSetupStatus(context, target) }
    if (exitStatus) failIfUnsuccessful(context, data)
    return data
  },
  render: ({ setupStatus }) => renderStatus(setupStatus),
})
