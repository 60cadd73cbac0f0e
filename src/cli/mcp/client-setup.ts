// What the `mcp` commands share.
import * as z from 'zod'

import { ACTIONS } from '../../core/agents/clients/changes.js'
import { CLIENT_IDS, SCOPES } from '../../core/agents/clients/clients.js'
import { TOOL_NAME_STYLES } from '../../core/agents/tools/catalog.js'
import { TOOLSETS } from '../../core/agents/tools/manifest.js'
import { field, text, toggle } from '../fields.js'
import { table } from '../layout.js'

export const targetFields = {
  client: field(z.enum(CLIENT_IDS).describe('The MCP client.'), {
    positional: true,
    failsAs: 'INVALID_USAGE',
  }),
  scope: field(
    z.enum(SCOPES).optional().describe("The current folder's config, which is the default, or your own."),
    { failsAs: 'INVALID_USAGE' },
  ),
  dryRun: toggle('Say what would change, and change nothing.'),
}

export const catalogFields = {
  toolsets: text(`Tools beyond the default ones, with commas: ${TOOLSETS.join(', ')} or all.`).optional(),
  lean: toggle('Only the few tools that everyday requests need, in place of the default ones.'),
  readOnly: toggle('Only the tools that change nothing.'),
  toolNames: z.enum(TOOL_NAME_STYLES).optional().describe('How tool names are spelt.'),
}

export const setupOutput = z.object({
  client: z.string(),
  scope: z.enum(SCOPES),
  configPath: z.string(),
  dryRun: z.boolean(),
  changed: z.boolean(),
  files: z.array(z.object({ path: z.string(), kind: z.string(), action: z.enum(ACTIONS) })),
})

export function renderFiles({ files, dryRun }: z.infer<typeof setupOutput>): string {
  return table(
    [dryRun ? 'would be' : 'was', 'file'],
    files.map(({ action, path }) => [action, path]),
  )
}
