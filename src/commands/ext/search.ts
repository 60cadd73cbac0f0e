import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { lines, table } from '../../cli/layout.js'
import { knownExtensionShape, searchKnown } from '../../core/extensions/known.js'

export default defineCommand({
  summary: 'List known extensions that can be installed.',
  description:
    "The list comes with this package, and is made from published manifests, so it needs no network. Official ones are by Modly's author. Being listed says nothing of whether an extension is safe or works.",
  examples: ['modly ext search', 'modly ext search official', 'modly ext search text mesh'],
  input: {
    words: positional(
      z.array(text('A word.')).default([]).describe('Words that must all match: a name, a kind or a task.'),
    ),
  },
  output: z.object({ extensions: z.array(knownExtensionShape) }),
  execute: ({ words }) => Promise.resolve({ extensions: searchKnown(words) }),
  render: ({ extensions }) =>
    extensions.length === 0
      ? 'No known extension matches. Try fewer words; `modly ext install` also takes any owner/name on GitHub.'
      : lines(
          table(
            ['repository', 'official as', 'takes', 'gives', 'vram_gb', 'about'],
            extensions.map(({ id, repo, official, takes, gives, vramGb, about }) => [
              repo,
              official ? id : null,
              takes.join(', '),
              gives.join(', '),
              vramGb,
              about,
            ]),
          ),
          '\nInstall one with `modly ext install <repository or official name> --download`. It asks before it runs any of its code.',
        ),
})
