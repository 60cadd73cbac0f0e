import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'

import { appDataDir, type Host, variable } from '../../base/settings.js'

const CONFIG = 'Claude/claude_desktop_config.json'

/** The folder that Windows shows to the store build in place of %APPDATA%, if that build is installed. */
function storeAppData({ env, homeDir, platform }: Host): string | undefined {
  if (platform !== 'win32') return undefined
  const packages = join(variable(env, 'LOCALAPPDATA') ?? join(homeDir, 'AppData', 'Local'), 'Packages')
  const name = existsSync(packages) && readdirSync(packages).find((entry) => /^Claude_/i.test(entry))
  return name ? join(packages, name, 'LocalCache', 'Roaming') : undefined
}

/** The store build sees the usual config only while it has none of its own, so a new one must not hide that. */
export function claudeDesktopPlace(host: Host): {
  root: string
  configs: [string, ...string[]]
  hidden?: string
} {
  const root = storeAppData(host)
  if (!root) return { root: appDataDir(host), configs: [CONFIG] }
  const usual = join(appDataDir(host), CONFIG)
  return existsSync(join(root, CONFIG))
    ? { root, configs: [CONFIG], hidden: usual }
    : { root, configs: [CONFIG, usual] }
}
