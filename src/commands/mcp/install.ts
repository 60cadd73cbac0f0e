import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { toggle } from '../../cli/fields.js'
import { lines } from '../../cli/layout.js'
import { catalogFields, renderFiles, setupOutput, targetFields } from '../../cli/mcp/client-setup.js'
import { installClient } from '../../core/agents/clients/install.js'
import { count } from '../../core/base/text/format.js'

export default defineCommand({
  summary: 'Set up an MCP client to use Modly.',
  description:
    "Writes the modly entry in the client's config and copies the skills, then starts the configured command and lists its tools. The toolset studio is on, unless --toolsets or --lean is given. Other keys and comments stay as they are. An --api-url is written into the entry.",
  examples: [
    'modly mcp install opencode',
    'modly mcp install codex --scope global --toolsets studio,ops',
    'modly mcp install gemini --lean',
    'modly mcp install claude-desktop --dry-run',
  ],
  input: {
    ...targetFields,
    ...catalogFields,
    portable: toggle(
      "Write a relative path, for a config that you commit. The client must then start in the project's root.",
    ),
    // The global flag's own value: an address that was merely found must not be written down.
    apiUrl: z.string().optional(),
  },
  output: setupOutput.extend({
    command: z.array(z.string()),
    tools: z.array(z.string()).nullable(),
    nextStep: z.string().optional(),
  }),
  execute: (input, context) => installClient(context, input),
  render: (data) =>
    lines(
      renderFiles(data),
      '',
      data.tools && `The server starts, and lists ${count(data.tools.length, 'tool')}.`,
      data.nextStep,
    ),
})
