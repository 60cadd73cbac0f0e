import { join, resolve } from 'node:path'

export type Environment = Readonly<Record<string, string | undefined>>

/** What the entry points read from the process, so that nothing else has to. */
export interface Host {
  env: Environment
  cwd: string
  homeDir: string
  platform: NodeJS.Platform
  arch: string
  /** The folder that holds this package's package.json. */
  packageRoot: string
  version: string
}

export interface Folders {
  /** Our run records, logs and own workspace. */
  stateDir: string
  /** The Modly app's own folder. */
  userDataDir: string
}

export interface Settings extends Host, Folders {
  /** Modly's API, without a trailing slash. */
  apiUrl: string
}

/** A variable's value, with blank counted as unset. */
export function variable(env: Environment, name: string): string | undefined {
  return env[name]?.trim() || undefined
}

export function isSwitchedOn(env: Environment, name: string): boolean {
  return /^(1|true|yes|on)$/i.test(variable(env, name) ?? '')
}

/** oclif's data folder, worked out here because loading oclif's config would slow every command. */
export function oclifDataDir({ env, homeDir, platform }: Host): string {
  const base = variable(env, 'XDG_DATA_HOME') ?? (platform === 'win32' ? env.LOCALAPPDATA : undefined)
  return variable(env, 'MODLY_DATA_DIR') ?? join(base ?? join(homeDir, '.local', 'share'), 'modly-cli-mcp')
}

/** The file in which oclif's `plugins` commands keep their list. */
export function pluginListPath(host: Host): string {
  return join(oclifDataDir(host), 'package.json')
}

/** Where desktop apps keep their settings on this system. */
export function appDataDir({ env, homeDir, platform }: Host): string {
  if (platform === 'win32') return env.APPDATA ?? join(homeDir, 'AppData', 'Roaming')
  if (platform === 'darwin') return join(homeDir, 'Library', 'Application Support')
  return variable(env, 'XDG_CONFIG_HOME') ?? join(homeDir, '.config')
}

export function findFolders(host: Host): Folders {
  const { env, cwd } = host
  return {
    stateDir: resolve(cwd, variable(env, 'MODLY_STATE_DIR') ?? oclifDataDir(host)),
    userDataDir: resolve(cwd, variable(env, 'MODLY_USER_DATA_DIR') ?? join(appDataDir(host), 'Modly')),
  }
}
