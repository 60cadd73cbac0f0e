import { parseArgs } from 'node:util'

import { catalogOptions } from '../core/agents/tools/catalog.js'
import { TOOLSETS } from '../core/agents/tools/manifest.js'
import { messageOf, ModlyError } from '../core/base/errors.js'
import { normalizeUrl } from '../core/modly/address.js'
import { sendConsoleToStderr } from '../host/console.js'
import { readHost } from '../host/read-host.js'
import { logProblem } from './log.js'
import { serve } from './server.js'

const HELP = `An MCP server for Modly, over stdio. \`modly mcp install <client>\` sets it up.

USAGE
  $ modly-mcp [options]

OPTIONS
  --api-url <url>       Modly's API (MODLY_API_URL)
  --toolsets <a,b|all>  Tools beyond the default ones: ${TOOLSETS.join(', ')} (MODLY_MCP_TOOLSETS)
  --lean                Only the few tools that everyday requests need (MODLY_MCP_LEAN)
  --read-only           List and run only the tools that change nothing (MODLY_MCP_READ_ONLY)
  --tool-names <style>  dotted or underscore; calls accept both (MODLY_MCP_TOOL_NAMES)
  --help, --version`

export const SERVER_FLAGS = {
  'api-url': { type: 'string' },
  toolsets: { type: 'string' },
  lean: { type: 'boolean' },
  'read-only': { type: 'boolean' },
  'tool-names': { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
} as const

export function main(args: string[], packageRoot: string): void {
  const host = readHost(packageRoot)
  try {
    const { values } = parseArgs({ args, options: SERVER_FLAGS })
    if (values.help || values.version) {
      process.stdout.write(`${values.help ? HELP : host.version}\n`)
      return
    }
    const flags = {
      toolsets: values.toolsets,
      lean: values.lean,
      readOnly: values['read-only'],
      toolNames: values['tool-names'],
    }
    const apiUrl = values['api-url'] === undefined ? undefined : normalizeUrl(values['api-url'], '--api-url')
    sendConsoleToStderr()
    serve(host, { ...catalogOptions(flags, host.env), apiUrl })
  } catch (error) {
    const hint = error instanceof ModlyError ? error.hint : 'See `modly-mcp --help`.'
    logProblem(`[INVALID_USAGE] ${messageOf(error)}\n${hint}`)
    process.exitCode = 2
  }
}
