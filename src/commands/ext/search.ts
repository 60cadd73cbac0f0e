import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { field, positional } from '../../cli/fields.js'
import { lines, table } from '../../cli/layout.js'
import { installCommand, searchKnown } from '../../core/extensions/known.js'

const limit = z.int().min(1).describe('How many to list at most.')

export default defineCommand({
  summary: 'List known extensions that can be installed.',
  description:
    "The list comes with this package, and is made from published manifests, so it needs no network. Official ones are by Modly's author. Being listed says nothing of whether an extension is safe or works. With --vram-gb, those that give no figure come last, and may not fit.",
  examples: ['modly ext search', 'modly ext search text mesh', 'modly ext search texture --vram-gb 8'],
  input: {
    words: positional(
      z.array(z.string().trim().min(1)).default([]).describe('All must match: a name, a kind or a task.'),
    ),
    vramGb: z.number().positive().optional().describe("The graphics card's memory."),
    limit: field(limit.optional(), { tool: limit.default(6) }),
  },
  output: z.object({ extensions: z.array(z.object({ install: z.string() })), total: z.int() }),
  execute: ({ words, vramGb, limit }) => {
    const matches = searchKnown(words, vramGb)
    const extensions = matches.slice(0, limit).map((known) => ({ ...known, install: installCommand(known) }))
    return Promise.resolve({ extensions, total: matches.length })
  },
  render: ({ extensions }) =>
    extensions.length === 0
      ? 'No known extension matches. Try fewer words; `modly ext install` also takes any owner/name on GitHub.'
      : lines(
          table(
            ['repository', 'official as', 'takes', 'gives', 'vram_gb', 'about'],
            extensions.map(({ id, repo, official, takes, gives, vramGb, textureVramGb, about }) => [
              repo,
              official ? id : null,
              takes.join(', '),
              gives.join(', '),
              textureVramGb ? `${vramGb}, textured ${textureVramGb}` : vramGb,
              about,
            ]),
          ),
          '\nInstall one with `modly ext install <repository or official name> --download`. It asks before it runs any of its code.',
        ),
  tool: {
    name: 'modly.ext.search',
    title: 'Find models to install',
    description:
      'Find models to install, by words such as texture or rig. A null vramGb is unknown. No tool installs: give the user the `install` command.',
    toolset: 'studio',
    effect: 'reads',
    summarize: ({ extensions: [best], total }) =>
      best ? `${total} match. First: ${best.about}.` : 'None matches. Try fewer words.',
  },
})
