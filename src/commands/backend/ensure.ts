import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { cliOnly } from '../../cli/fields.js'
import { ensureBackend } from '../../core/modly/headless/ensure.js'

export default defineCommand({
  summary: "Start an installed Modly's backend, unless a Modly answers already.",
  description:
    'It starts what `modly backend start` would. If --api-url or MODLY_API_URL names a free port of this machine, it starts it there.',
  examples: ['modly backend ensure'],
  // The global flag's own value, as against an address that was merely found.
  input: { apiUrl: cliOnly(z.string().optional()) },
  output: z.object({ apiUrl: z.string(), started: z.boolean() }),
  execute: ({ apiUrl }, context) => ensureBackend(apiUrl ? { ...context, isAddressFixed: true } : context),
  render: ({ apiUrl, started }) => `Modly ${started ? 'was started, and is' : 'is already'} up at ${apiUrl}.`,
  tool: {
    name: 'modly.backend.start',
    title: 'Start Modly',
    description:
      "Start the installed Modly's backend, without its window, and wait until it answers. Does nothing if Modly is up.",
    toolset: 'studio',
    effect: 'creates',
  },
})
