import { dirname, join } from 'node:path'

import { ignoring } from '../base/debug.js'
import type { Environment, Folders, Host } from '../base/settings.js'
import { type JsonObject, readJsonObject } from '../base/text/json.js'
import { rememberSecret } from '../base/text/secrets.js'

/** The installed Modly app's folders, as its settings name them. They need not exist. */
export interface ModlyApp {
  userDataDir: string
  modelsDir: string
  workspaceDir: string
  workflowsDir: string
  extensionsDir: string
  dependenciesDir: string
  builtinExtensionsDir: string
  /** Where its language model is kept. */
  agentDir: string
  /** The Python of the app's own venv. Never resolve this link: that would leave the venv. */
  pythonExe: string
  hfToken: string | undefined
  /** The app has a token, but in a form that only it can read. */
  isTokenEncrypted: boolean
}

export function venvPython(venvDir: string, platform: NodeJS.Platform): string {
  return platform === 'win32' ? join(venvDir, 'Scripts', 'python.exe') : join(venvDir, 'bin', 'python')
}

/** Modly 0.5 stores the keychain's ciphertext in hex, or `plain:<token>` where there is no keychain. */
const CIPHERTEXT = /^[0-9a-f]{32,}$/i

export async function readModlyApp({ userDataDir, platform }: Host & Folders): Promise<ModlyApp> {
  // Modly, too, takes a missing or broken file to mean the defaults.
  const saved = await readJsonObject(join(userDataDir, 'settings.json'), 'settings').catch(
    ignoring<JsonObject>("reading Modly's settings", {}),
  )
  const text = (key: string) => (typeof saved[key] === 'string' && saved[key] ? saved[key] : undefined)
  const dependenciesDir = text('dependenciesDir') ?? join(userDataDir, 'dependencies')
  const modelsDir = text('modelsDir') ?? join(userDataDir, 'models')
  const isTokenEncrypted = CIPHERTEXT.test(text('hfToken') ?? '')
  const hfToken = isTokenEncrypted
    ? undefined
    : text('hfToken')
        ?.replace(/^plain:/, '')
        .trim()
  rememberSecret(hfToken)
  return {
    userDataDir,
    modelsDir,
    agentDir: text('agentDir') ?? join(dirname(modelsDir), 'agent'),
    workspaceDir: text('workspaceDir') ?? text('outputsDir') ?? join(userDataDir, 'workspace'),
    workflowsDir: text('workflowsDir') ?? join(userDataDir, 'workflows'),
    extensionsDir: text('extensionsDir') ?? join(userDataDir, 'extensions'),
    dependenciesDir,
    builtinExtensionsDir: join(userDataDir, 'builtin-extensions'),
    pythonExe: venvPython(join(platform === 'win32' ? dependenciesDir : userDataDir, 'venv'), platform),
    hfToken,
    isTokenEncrypted,
  }
}

const FOREIGN_PYTHON_VARIABLES = new Set([
  'PYTHONHOME',
  'PYTHONPATH',
  'PYTHONSTARTUP',
  'PYTHONUSERBASE',
  'PIP_USER',
  'PIP_TARGET',
  'PIP_PREFIX',
  'PIP_REQUIRE_VIRTUALENV',
  'VIRTUAL_ENV',
  'CONDA_PREFIX',
])

/** The environment for Modly's Python: free of the user's own Python set-up, unbuffered and in UTF-8. */
export function pythonEnvironment(env: Environment): Environment {
  const kept = Object.entries(env).filter(([name]) => !FOREIGN_PYTHON_VARIABLES.has(name.toUpperCase()))
  return { ...Object.fromEntries(kept), PYTHONUNBUFFERED: '1', PYTHONUTF8: '1', PYTHONIOENCODING: 'utf-8' }
}
