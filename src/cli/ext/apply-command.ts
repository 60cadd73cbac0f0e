import * as z from 'zod'

import { type ApplyMode, type ApplyResult, applyStage } from '../../core/extensions/apply.js'
import { rawObject } from '../../core/modly/api.js'
import { defineCommand } from '../define-command.js'
import { text } from '../fields.js'
import { facts, lines } from '../layout.js'
import { exitStatus } from '../shared-fields.js'
import { extensionsDir, failIfDegraded, setupFields, stagePath } from './fields.js'
import { titleOf } from './text.js'

const resultSchema = z.object({
  status: z.string(),
  stagePath: z.string(),
  manifest: rawObject,
  resolution: z.object({ extensionsDir: z.string(), source: z.string(), verified: z.boolean() }),
  destination: z.object({ path: z.string(), exists: z.boolean() }),
  backup: z.object({
    path: z.string().nullable(),
    expected: z.boolean(),
    created: z.boolean(),
    restored: z.boolean().nullable(),
  }),
  candidate: z.object({ path: z.string() }),
  setup: z.object({ status: z.string() }).nullable(),
  reload: z.object({ requested: z.boolean(), succeeded: z.boolean() }),
  errors: z.object({
    observed: z.boolean(),
    matched: z.array(z.object({ id: z.string(), message: z.string() })),
  }),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })),
})

function renderResult({ status, manifest, destination, setup, reload }: ApplyResult): string {
  return lines(
    `${titleOf(manifest)}: ${status.replace('_degraded', ', but degraded')}.`,
    facts({
      Folder: destination.path,
      Setup: setup?.status,
      Log: setup?.journal?.logPath,
      Reloaded: reload.succeeded,
    }),
  )
}

/** `ext apply` and `ext repair` differ only in their words and in whether the backup is kept. */
export function applyCommand(
  mode: ApplyMode,
  help: { summary: string; description: string; examples: string[] },
) {
  return defineCommand({
    ...help,
    input: {
      stagePath,
      extensionsDir,
      ...setupFields,
      sourceRepo: text(
        "Where the stage came from, as owner/name. With the next two, it sets the manifest's source.",
      ).optional(),
      sourceRef: text('The branch or tag that was staged.').optional(),
      sourceCommit: text('The commit that was staged.').optional(),
      exitStatus,
    },
    output: z.object({ [mode]: resultSchema }),
    async execute(input, context) {
      const result = await applyStage(context, mode, input)
      return failIfDegraded({ [mode]: result }, result.status, input.exitStatus)
    },
    render: ({ [mode]: result }) => (result ? renderResult(result) : ''),
  })
}
