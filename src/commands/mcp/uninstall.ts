import { defineCommand } from '../../cli/define-command.js'
import { renderFiles, setupOutput, targetFields } from '../../cli/mcp/client-setup.js'
import { uninstallClient } from '../../core/agents/clients/uninstall.js'

export default defineCommand({
  summary: 'Undo `modly mcp install`.',
  description:
    "Removes the modly entry from the client's config, with the skills and the wrapper. A file that you have edited is kept, and so is a wrapper that another client uses.",
  examples: ['modly mcp uninstall opencode', 'modly mcp uninstall codex --scope global --dry-run'],
  input: targetFields,
  output: setupOutput,
  execute: (input, context) => uninstallClient(context, input),
  render: (data) =>
    data.changed ? renderFiles(data) : `Nothing to remove: ${data.configPath} has no entry of ours.`,
})
