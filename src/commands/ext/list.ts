import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionsDir } from '../../cli/ext/fields.js'
import { shortCommit } from '../../cli/ext/text.js'
import { lines, table } from '../../cli/layout.js'
import { count } from '../../core/base/text/format.js'
import { EXTENSION_STATES } from '../../core/extensions/installed.js'
import { type ListedExtension, listExtensions } from '../../core/extensions/list.js'

function renderList(extensions: ListedExtension[]): string {
  if (extensions.length === 0)
    return 'No extensions are installed. Add one with `modly ext install <owner/name>`.'
  return lines(
    table(
      ['id', 'version', 'type', 'state', 'nodes', 'commit', 'source'],
      extensions.map(({ id, version, type, state, nodes, commit, source }) => [
        id,
        version,
        type,
        state,
        nodes.length,
        shortCommit(commit),
        source,
      ]),
    ),
    ...extensions.map(({ id, problem }) => problem && `${id}: ${problem}`),
  )
}

export default defineCommand({
  summary: 'List the installed extensions and the state of each.',
  description:
    "It works with Modly down, but only a running Modly shows which are `not-loaded`. Modly's built-in processes are in `modly capabilities`.",
  examples: ['modly ext list', 'modly ext list --json'],
  input: { extensionsDir },
  output: z.object({
    extensions: z.array(
      z.object({
        id: z.string(),
        version: z.string().nullable(),
        type: z.enum(['model', 'process']).nullable(),
        nodes: z.array(z.string()),
        source: z.string().nullable(),
        commit: z.string().nullable(),
        state: z.enum(EXTENSION_STATES),
        problem: z.string().nullable(),
      }),
    ),
  }),
  execute: (input, context) => listExtensions(context, input.extensionsDir),
  render: ({ extensions }) => renderList(extensions),
  tool: {
    name: 'modly.ext.list',
    title: 'List extensions',
    description:
      'List the extensions installed in Modly, each with its version, source, state and nodes (its model or process ids). Use it when a model is missing: `problem` says why one is not ready. Works with Modly down. Only the user can install or repair one, with `modly ext` in a shell.',
    toolset: 'ops',
    effect: 'reads',
    summarize: ({ extensions }) =>
      `${count(extensions.length, 'extension')}, ${extensions.filter(({ state }) => state === 'ready').length} ready.`,
  },
})
