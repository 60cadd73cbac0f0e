import * as z from 'zod'

import { defineCommand } from '../../../cli/define-command.js'
import { extensionSubfolder } from '../../../cli/ext/fields.js'
import { titleOf } from '../../../cli/ext/text.js'
import { field, text } from '../../../cli/fields.js'
import { facts, lines } from '../../../cli/layout.js'
import { commandLine } from '../../../core/base/text/format.js'
import { stageFromGithub, type Staging } from '../../../core/extensions/stage/github.js'
import { recoverExtensions } from '../../../core/extensions/store/hold.js'
import { rawObject } from '../../../core/modly/api.js'

function renderStaging({
  status,
  manifestSummary,
  source,
  stagePath,
  setupContract,
  warnings,
}: Staging): string {
  if (status === 'failed') return ''
  const apply = [
    'modly',
    'ext',
    'apply',
    '--stage-path',
    stagePath,
    ...(setupContract ? ['--allow-third-party'] : []),
  ]
  return lines(
    `Staged ${titleOf(manifestSummary)}. None of its code has run.`,
    facts({
      Folder: stagePath,
      Source: `${source.repo} at ${source.ref}`,
      Commit: source.resolvedRef,
      Setup: setupContract?.entry ?? 'none',
    }),
    ...warnings.map(({ message, detail }) => `${message} (${detail.join(', ')})`),
    `Read it, then run \`${commandLine(apply, process.platform)}\`.`,
  )
}

export default defineCommand({
  summary: 'Fetch an extension from GitHub into a new folder, and check it.',
  description:
    'It uses the git on PATH with your git config, so proxies and private repositories work. No extension code runs.',
  examples: [
    'modly ext stage github --repo lightningpixel/modly-triposg-extension',
    'modly ext stage github --repo https://github.com/owner/name --ref v1.2.0 --staging-dir ./stages',
  ],
  input: {
    repo: field(text('owner/name, or a github.com URL.'), { failsAs: 'INVALID_USAGE' }),
    ref: text('A branch, a tag or a full commit hash. By default HEAD.').optional(),
    subfolder: extensionSubfolder,
    stagingDir: text('Where to make the new folder. By default the temporary directory.').optional(),
  },
  output: z.object({
    staging: z.object({
      status: z.enum(['prepared', 'failed']),
      source: z.object({
        kind: z.string(),
        repo: z.string(),
        ref: z.string(),
        resolvedRef: z.string().nullable(),
      }),
      stagePath: z.string(),
      manifestSummary: rawObject,
      checks: z.array(z.object({ id: z.string(), status: z.string() })),
      warnings: z.array(z.object({ code: z.string(), message: z.string() })),
      nextManualActions: z.array(z.object({ id: z.string(), message: z.string() })),
      diagnostics: z.object({ phase: z.string(), code: z.string(), detail: z.string() }).nullable(),
      setupContract: z.object({ kind: z.string(), entry: z.string() }).nullable(),
    }),
  }),
  async execute(input, context) {
    await recoverExtensions(context)
    return { staging: (await stageFromGithub(context, input)).staging }
  },
  render: ({ staging }) => renderStaging(staging),
})
