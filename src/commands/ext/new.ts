import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { positional, text } from '../../cli/fields.js'
import { lines } from '../../cli/layout.js'
import { commandLine } from '../../core/base/text/format.js'
import { createExtension } from '../../core/ext-dev/create.js'

export default defineCommand({
  summary: 'Write a small working extension to start from.',
  description:
    'It shows params, progress and cancelling, and a model also weights and setup.py. The folder may exist, but no file in it is replaced.',
  examples: ['modly ext new my-model --type model', 'modly ext new my-process --type process --language js'],
  input: {
    folder: positional(text('The folder to write.')),
    type: z
      .enum(['model', 'process'])
      .describe(
        "A model runs in Modly's backend and stays loaded. A process is a script that runs once per input.",
      ),
    language: z.enum(['python', 'js']).default('python').describe('Only a process can be JavaScript.'),
    id: text("The extension's id. By default it is made from the folder's name.").optional(),
  },
  output: z.object({
    extension: z.object({
      id: z.string(),
      path: z.string(),
      nodes: z.array(z.string()),
      files: z.array(z.string()),
    }),
    next: z.array(z.string()),
  }),
  async execute(input, context) {
    const extension = await createExtension(context, input)
    const [node = ''] = extension.nodes
    const folder = input.folder.startsWith('-') ? extension.path : input.folder
    const next = [
      ['ext', 'test', folder, '--allow-third-party'],
      ['ext', 'install', folder, '--link', '--allow-third-party'],
      input.type === 'model'
        ? ['make', 'picture.png', '--model', node]
        : ['make', 'mesh.glb', '--model', node, '--out', 'new.glb'],
    ].map((words) => commandLine(['modly', ...words], context.settings.platform))
    return { extension, next }
  },
  render: ({ extension: { id, type, path, files }, next }) =>
    lines(
      `Wrote the ${type} ${id} in ${path}: ${files.join(', ')}.`,
      'Test it, link it into Modly, and run it:',
      ...next.map((command) => `  ${command}`),
    ),
})
