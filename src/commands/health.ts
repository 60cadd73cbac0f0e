import * as z from 'zod'

import { defineCommand } from '../cli/define-command.js'
import { requireBackend } from '../core/modly/health.js'

export default defineCommand({
  summary: 'Check that Modly is running.',
  examples: ['modly health', 'modly health --api-url 127.0.0.1:8790 --json'],
  input: {},
  output: z.object({ status: z.string() }),
  execute: async (_input, context) => ({ status: 'ok', ...(await requireBackend(context)) }),
  render: () => 'Modly is up.',
  tool: {
    name: 'modly.health',
    title: 'Check Modly',
    description:
      'Check that Modly, the local picture-to-3D app, is running. If it is not, the error says why and how to start it.',
    effect: 'reads',
  },
})
