import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionsDir, extensionSubfolder, setupFields, unusedYes } from '../../cli/ext/fields.js'
import { downloadText, renderSetup, titleOf } from '../../cli/ext/text.js'
import { positional, text, toggle } from '../../cli/fields.js'
import { facts, lines } from '../../cli/layout.js'
import { installExtension, type InstallResult } from '../../core/extensions/install.js'
import type { SetupResult } from '../../core/extensions/setup/setup.js'

function renderInstall(install: InstallResult): string {
  const { source, commit, path, nodes, previousVersion } = install
  const about = facts({
    Source: source,
    Commit: commit,
    Folder: path,
    Nodes: nodes.join(', '),
    Replaces: previousVersion,
  })
  const toFetch = install.weights.map(
    ({ modelId, variant }) => `${modelId}${variant ? ` --variant ${variant}` : ''}`,
  )
  if (install.status === 'planned') {
    return lines(
      `Would install ${titleOf(install)}.`,
      about,
      ...install.willRun.map((line) => `Would run ${line}`),
      toFetch.length > 0 && `With --download it would fetch the weights of ${toFetch.join(', ')}.`,
    )
  }
  return lines(
    `${install.linked ? 'Linked' : 'Installed'} ${titleOf(install)}.`,
    about,
    ...(install.downloads?.map(downloadText) ??
      toFetch.map((words) => `To fetch its weights: modly model download ${words}`)),
  )
}

/** A failure has the data of the step that failed. */
function renderOutcome({ install, setup }: { install?: InstallResult; setup?: SetupResult }): string {
  return lines(install && renderInstall(install), setup && renderSetup(setup))
}

export default defineCommand({
  summary: 'Install an extension from GitHub or a folder, or change nothing.',
  description:
    'It fetches, checks, sets up, reloads Modly and verifies. If any of that fails, the previous version is back. An extension runs with your permissions, so this needs --allow-third-party or a yes at the prompt.',
  examples: [
    'modly ext install triposg --download --allow-third-party',
    'modly ext install owner/name --path extensions/my-model --allow-third-party',
    'modly ext install https://github.com/owner/name --ref v1.2.0 --dry-run',
    'modly ext install ./my-extension --link --allow-third-party',
  ],
  input: {
    source: positional(
      text(
        'owner/name, a github.com URL, an official name from `modly ext search`, or a folder, which is copied.',
      ),
    ),
    ref: text(
      'A branch, a tag or a full commit hash, which `ext update` then follows. By default HEAD.',
    ).optional(),
    subfolder: extensionSubfolder,
    link: toggle(
      'Link the folder, and set it up where it is. Edits then take effect at the next run, which reloads Modly if need be.',
    ),
    download: toggle("Then have Modly download the weights of the extension's models."),
    variant: text(
      'Download this variant of the weights, and not the default. It implies --download.',
    ).optional(),
    dryRun: toggle('Fetch and check it, and show what would run.'),
    yes: unusedYes,
    extensionsDir,
    ...setupFields,
  },
  output: z.object({
    install: z.object({
      status: z.enum(['installed', 'planned']),
      id: z.string(),
      version: z.string().nullable(),
      nodes: z.array(z.string()),
      source: z.string().nullable(),
      commit: z.string().nullable(),
      path: z.string(),
      linked: z.boolean(),
      verified: z.boolean().optional(),
    }),
  }),
  execute: async (input, context) => ({ install: await installExtension(context, input) }),
  render: (data) => renderOutcome(data),
})
