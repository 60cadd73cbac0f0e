import { join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { type Settings, variable } from '../../base/settings.js'
import { findProgram, foldersOnPath } from '../../base/system/find-program.js'
import { isObject, type JsonObject, listOf } from '../../base/text/json.js'
import { maskText } from '../../base/text/secrets.js'
import { EXPERIMENTAL_VARIABLE } from '../tools/manifest.js'
import type { McpClient } from './clients.js'

export const WRAPPER_PATH = 'tools/modly_mcp/run_server.mjs'

/** The XDG folders decide where runs are recorded, so a server without them would have a queue of its own. */
const FOLDER_VARIABLES = [
  'MODLY_STATE_DIR',
  'MODLY_USER_DATA_DIR',
  'MODLY_DATA_DIR',
  'MODLY_RECIPE_WORKFLOW_CATALOG_DIR',
  'XDG_CONFIG_HOME',
  'XDG_DATA_HOME',
]
const SETTING_VARIABLES = [
  'MODLY_API_URL',
  'MODLY_AUTOMATION_URL',
  'MODLY_PROCESS_URL',
  'MODLY_MCP_TOOLSETS',
  'MODLY_MCP_LEAN',
  'MODLY_MCP_READ_ONLY',
  'MODLY_MCP_TOOL_NAMES',
  EXPERIMENTAL_VARIABLE,
]
const SERVER_VARIABLES = [...SETTING_VARIABLES, ...FOLDER_VARIABLES, 'MODLY_API_TOKEN']

const serverScript = ({ packageRoot }: Settings) => join(packageRoot, 'bin', 'modly-mcp.cjs')

/** A command that needs neither PATH nor a current folder. */
export function absoluteCommand({ settings, warn }: Context): string[] {
  if (/[\\/]_npx[\\/]/.test(settings.packageRoot)) {
    warn({
      code: 'TEMPORARY_INSTALL',
      message:
        "The entry points into npx's cache, which npm may clear. Install the package globally, then run this command again.",
    })
  }
  return [process.execPath, serverScript(settings)]
}

/**
 * The wrapper, which is told where this package is only if it would not find a server by itself. Clients run it
 * from the folder that they were started in, so a portable path works only from the project's root.
 */
export function wrapperCommand({ settings }: Context, isPortable: boolean): string[] {
  const { cwd, env } = settings
  const wrapper = ['node', isPortable ? WRAPPER_PATH : join(cwd, WRAPPER_PATH)]
  // npm and npx lend PATH some folders that the client will not have.
  const lasting = foldersOnPath(env).filter((folder) => !folder.includes('node_modules'))
  const isFound = findProgram('modly-mcp', [join(cwd, 'node_modules', '.bin'), ...lasting])
  return isFound ? wrapper : [...wrapper, '--fallback', serverScript(settings)]
}

/** The shell's settings, for a client that will not inherit them. Secrets are never written down. */
function currentValues({ env, cwd }: Settings): Record<string, string> {
  const values = [...SETTING_VARIABLES, ...FOLDER_VARIABLES].flatMap((name): [string, string][] => {
    const value = variable(env, name)
    if (value === undefined || maskText(value) !== value) return []
    return [[name, FOLDER_VARIABLES.includes(name) ? resolve(cwd, value) : value]]
  })
  return Object.fromEntries(values)
}

/** A value in an existing entry may be the user's own, so it stays. They may as well expect the shell's. */
export function warnOfKeptVariables({ settings, warn }: Context, client: McpClient, entry: JsonObject): void {
  const kept = entry[client.envKey]
  if (!client.isDesktopApp || !isObject(kept)) return
  for (const [name, value] of Object.entries(currentValues(settings))) {
    if (kept[name] === value) continue
    warn({
      code: 'VARIABLE_KEPT',
      message: `The entry keeps its own ${name}, which differs from your shell's. Edit it there, or uninstall first.`,
    })
  }
}

/** The entry that runs `argv`. Whatever else the user has put in the existing one stays. */
export function buildEntry(
  client: McpClient,
  argv: string[],
  { settings, existing = {} }: { settings: Settings; existing?: JsonObject | undefined },
): JsonObject {
  const [command, ...args] = argv
  const launch = client.joinsCommand ? { command: argv } : { command, args }
  // The command comes first in a new entry, and wins over an old one.
  const entry: JsonObject = {
    ...launch,
    ...client.defaults,
    ...existing,
    ...launch,
  }
  const values = client.isDesktopApp ? currentValues(settings) : {}
  const own = existing[client.envKey]
  if (Object.keys(values).length > 0) entry[client.envKey] = { ...values, ...(isObject(own) && own) }

  if (client.forwardKey) {
    entry[client.forwardKey] = [...new Set([...listOf(existing[client.forwardKey]), ...SERVER_VARIABLES])]
  }
  return entry
}
