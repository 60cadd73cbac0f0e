import { lstat, readFile } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { toModlyError } from '../base/errors.js'
import { exists, ifPresent, isFile, isFolder, listFolder } from '../base/system/files.js'
import { isObject, tryParseJson } from '../base/text/json.js'
import { readModlyApp, venvPython } from '../modly/app.js'
import { findShippedBuiltins } from '../modly/headless/code.js'
import { type Manifest, readExtensionManifest } from './manifest.js'
import { appLeftovers, INCOMPLETE_MARKER, REGISTRATION_MARKER } from './markers.js'
import { findListBreaker } from './model-list.js'
import { readJournal } from './setup/journal.js'

export const EXTENSION_STATES = ['ready', 'needs-setup', 'not-loaded', 'incomplete', 'invalid'] as const

interface Condition {
  state: (typeof EXTENSION_STATES)[number]
  /** Why it is not ready, as a sentence. */
  problem: string | null
}

export interface InstalledExtension extends Condition {
  /** The manifest's id, else the folder's name. */
  id: string
  path: string
  isBuiltin: boolean
  isLinked: boolean
  /** Absent if it cannot be read. */
  manifest: Manifest | undefined
}

async function findMarker(path: string): Promise<string | undefined> {
  for (const name of [INCOMPLETE_MARKER, REGISTRATION_MARKER]) {
    if (await exists(join(path, name))) return join(path, name)
  }
  const [beside] = await appLeftovers(dirname(path), basename(path), 'registration-pending')
  return beside && join(dirname(path), beside)
}

async function lacksNodeModules(path: string): Promise<boolean> {
  const packageJson = tryParseJson((await ifPresent(readFile(join(path, 'package.json'), 'utf8'))) ?? '')
  const dependencies =
    isObject(packageJson) && isObject(packageJson.dependencies) ? packageJson.dependencies : {}
  return Object.keys(dependencies).length > 0 && !(await isFolder(join(path, 'node_modules')))
}

async function whyNeedsSetup(
  context: Context,
  path: string,
  { runtime }: Manifest,
): Promise<string | undefined> {
  const journal = await readJournal(context, path)
  if (journal && journal.status !== 'succeeded') {
    return journal.status === 'failed' ? 'Its last setup failed.' : 'Its last setup has not finished.'
  }
  if (runtime === 'javascript') {
    return !journal && (await lacksNodeModules(path)) ? 'Its npm dependencies are not installed.' : undefined
  }
  const venv = join(path, 'venv')
  if (await exists(venvPython(venv, context.settings.platform))) return undefined
  if (await isFolder(venv)) return 'Its venv has no working Python.'
  // A setup.py need not make a venv, so one that succeeded is believed.
  return !journal && (await isFile(join(path, 'setup.py'))) ? 'It has a setup.py but no venv.' : undefined
}

/** One extension folder, judged by its files alone, so never `not-loaded`. */
export async function readInstalled(
  context: Context,
  path: string,
  isBuiltin = false,
): Promise<InstalledExtension> {
  const { manifest, problems, foreignEncoding } = await readExtensionManifest(path)
  const judge = async (): Promise<Condition> => {
    const marker = await findMarker(path)
    if (marker)
      return { state: 'incomplete', problem: `Its installation has not finished: ${marker} is there.` }
    if (!manifest || problems[0]) return { state: 'invalid', problem: problems[0]?.detail ?? null }
    if (foreignEncoding) {
      return {
        state: 'invalid',
        problem: `manifest.json is saved as ${foreignEncoding}, and Modly reads only plain UTF-8.`,
      }
    }
    const breaker = findListBreaker(manifest)
    if (breaker) return { state: 'invalid', problem: `Modly can list no model, because ${breaker}.` }
    const problem = isBuiltin ? undefined : await whyNeedsSetup(context, path, manifest)
    return problem ? { state: 'needs-setup', problem } : { state: 'ready', problem: null }
  }
  return {
    id: manifest?.id ?? basename(path),
    path,
    isBuiltin,
    isLinked: (await ifPresent(lstat(path)))?.isSymbolicLink() ?? false,
    manifest,
    // One unreadable folder must not hide the others.
    ...(await judge().catch((error: unknown): Condition => ({
      state: 'invalid',
      problem: toModlyError(error).message,
    }))),
  }
}

async function readFolder(
  context: Context,
  folder: string,
  isBuiltin: boolean,
): Promise<InstalledExtension[]> {
  const names = (await listFolder(folder)).filter((name) => !name.startsWith('.'))
  const found = await Promise.all(
    names.map(async (name) => {
      const path = join(folder, name)
      const stats = await ifPresent(lstat(path))
      // A link counts even when its source is gone, so that it can be seen and removed.
      const isExtension =
        stats?.isDirectory() ||
        (stats?.isSymbolicLink() &&
          !(await isFile(path).catch(ignoring('following a link among the extensions', false))))
      return isExtension ? [await readInstalled(context, path, isBuiltin)] : []
    }),
  )
  return found.flat()
}

/** Those that come with the backend's code win over the app's copies, since they may import from that code. */
async function readBuiltins(context: Context, copiesDir: string): Promise<InstalledExtension[]> {
  const shippedDir = await findShippedBuiltins(context.settings)
  // A checkout keeps other code in that folder too, and some built-ins only as TypeScript.
  const shipped = (shippedDir ? await readFolder(context, shippedDir, true) : []).filter(
    ({ state, manifest }) => state === 'ready' && manifest?.runtime === 'python',
  )
  const copies = await readFolder(context, copiesDir, true)
  return [...shipped, ...copies.filter((copy) => !shipped.some(({ id }) => id === copy.id))]
}

/** What is on disk, without asking Modly or changing anything. Built-ins come first, and win a clash of ids. */
export async function listInstalled(context: Context, extensionsDir?: string): Promise<InstalledExtension[]> {
  const app = await readModlyApp(context.settings)
  const [builtins, own] = await Promise.all([
    readBuiltins(context, app.builtinExtensionsDir),
    readFolder(context, extensionsDir ?? app.extensionsDir, false),
  ])
  return [...builtins, ...own]
}

/** Turns a ready model extension into `not-loaded` if the running Modly lacks one of its nodes. */
export function withLoadState(
  extension: InstalledExtension,
  modelIds: readonly string[],
): InstalledExtension {
  if (extension.state !== 'ready' || extension.manifest?.type !== 'model') return extension
  const missing = extension.manifest.nodes.map(({ fullId }) => fullId).filter((id) => !modelIds.includes(id))
  if (missing.length === 0) return extension
  return { ...extension, state: 'not-loaded', problem: `Modly has not loaded ${missing.join(', ')}.` }
}
