import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { extensionErrorLines } from '../../cli/ext/text.js'
import { count } from '../../core/base/text/format.js'
import { recoverExtensions } from '../../core/extensions/store/hold.js'
import { rawObject } from '../../core/modly/api.js'
import { fetchExtensionErrors } from '../../core/modly/extensions.js'

export default defineCommand({
  summary: 'Show why Modly could not load an extension.',
  description:
    'Released Modly reports nothing for a broken manifest or a generator.py that fails to import. `modly doctor` finds those too.',
  examples: ['modly ext errors', 'modly ext errors --json'],
  input: {},
  output: z.object({ errors: z.union([rawObject, z.array(z.unknown())]), result: rawObject }),
  async execute(_input, context) {
    await recoverExtensions(context)
    return fetchExtensionErrors(context)
  },
  render: ({ errors }) =>
    extensionErrorLines(errors).join('\n') ||
    'Modly reports no extension errors. If a model is missing, run `modly doctor`.',
  tool: {
    name: 'modly.ext.errors',
    title: 'Extension errors',
    description:
      'Get the errors that kept extensions from loading, by model id. Use it when a model is missing from the list.',
    effect: 'reads',
    summarize: ({ errors }) => `Modly reports ${count(Object.keys(errors).length, 'extension error')}.`,
  },
})
