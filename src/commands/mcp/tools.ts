import * as z from 'zod'

import { defineCommand } from '../../cli/define-command.js'
import { lines, table } from '../../cli/layout.js'
import { catalogFields } from '../../cli/mcp/client-setup.js'
import { findPluginTools } from '../../core/agents/plugins/tools.js'
import { catalogOptions, listing, selectTools } from '../../core/agents/tools/catalog.js'
import { readManifest } from '../../core/agents/tools/manifest.js'
import { count } from '../../core/base/text/format.js'

export default defineCommand({
  summary: 'List the tools that `modly-mcp` offers.',
  description:
    'It takes the options and variables of the server. With --json, each tool is as a client gets it, schemas included.',
  examples: ['modly mcp tools', 'modly mcp tools --toolsets all --read-only --json'],
  input: catalogFields,
  output: z.object({ tools: z.array(z.object({ name: z.string() })), bytes: z.int() }),
  async execute(flags, context) {
    const { env, packageRoot } = context.settings
    const options = catalogOptions(flags, env)
    const found = [
      ...selectTools(readManifest(packageRoot).values(), options),
      ...(await findPluginTools(context, options)),
    ]
    const tools = found.map(({ mcp }) => listing(mcp, options))
    const seenByModel = tools.map(({ name, description, inputSchema }) => ({
      name,
      description,
      inputSchema,
    }))
    return { tools, bytes: Buffer.byteLength(JSON.stringify(seenByModel)) }
  },
  render: ({ tools, bytes }) =>
    lines(
      table(
        ['tool', 'read-only', 'title'],
        tools.map(({ name, annotations, title }) => [name, annotations.readOnlyHint, title]),
      ),
      '',
      `${count(tools.length, 'tool')}. Their names, descriptions and input schemas take ${count(bytes, 'byte')}.`,
    ),
})
