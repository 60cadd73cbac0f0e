import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines } from '../../cli/layout.js'
import { count } from '../../core/base/text/format.js'
import { listMade, type MadeEntry } from '../../core/jobs/detached/list.js'

function describe({ at, status, input, out, model, take, isGone, cause, fix, makeId }: MadeEntry): string {
  const how = [`from ${input}`, model && `with ${model}`, take && `take ${take}`].filter(Boolean).join(', ')
  return lines(
    `${at.slice(0, 10)} ${at.slice(11, 16)} UTC  ${makeId ? `${status} as ${makeId}` : status}  ${out}${isGone ? ' (gone)' : ''}`,
    ...[how, cause, fix].map((line) => line && `  ${line}`),
  )
}

export default defineCommand({
  summary: 'List the recent files and failures of `modly make`, newest first.',
  description:
    'It covers every make on this machine: in the shell, in the background and by agents. Each file is listed once, and a failure until its file is made. A command that was refused before it began is not listed. A batch of over 10 shows its first 25 failures and its last 10 files.',
  examples: ['modly make-run list', 'modly make-run list --limit 50 --json'],
  input: { limit: z.int().min(1).default(10).describe('The most to list.') },
  output: z.object({
    results: z.array(z.object({ at: z.string(), status: z.string(), input: z.string(), out: z.string() })),
  }),
  execute: async ({ limit }, context) => ({ results: await listMade(context, limit) }),
  render: ({ results }) => (results.length > 0 ? lines(...results.map(describe)) : 'Nothing has been made.'),
  tool: {
    name: 'modly.make.list',
    title: 'List what was made',
    description:
      'Recent files and failures of any make, newest first, with input, model, take, cause and fix. To finish a shape anew, pass its input, model, take and options to modly.make.',
    toolset: 'studio',
    effect: 'reads',
    summarize: ({ results }) => count(results.length, 'result'),
  },
})
