import { lstat, readdir, realpath } from 'node:fs/promises'
import { basename, join } from 'node:path'

import * as z from 'zod'

import { ignoring } from '../base/debug.js'
import type { Settings } from '../base/settings.js'
import { exists, isFile, listFolder } from '../base/system/files.js'
import { tryParseJson } from '../base/text/json.js'
import { canonicalName, type ExtensionFacts } from '../causes/facts.js'
import { readSmallFile } from './address.js'
import { readModlyApp, venvPython } from './app.js'

const PLAIN_ID = /^\w[\w.-]*$/
const DIST_INFO = /^([\w.]+)-(\d[\w.+!]*)\.dist-info$/
const NOT_SOURCE = /^(?:\.|(?:venv|node_modules|build|__pycache__)$)/
const MOST_FOLDERS = 300

async function findSitePackages(venv: string, platform: NodeJS.Platform): Promise<string> {
  if (platform === 'win32') return join(venv, 'Lib', 'site-packages')
  const python = (await listFolder(join(venv, 'lib'))).find((name) => name.startsWith('python3'))
  return join(venv, 'lib', python ?? 'python3', 'site-packages')
}

/** Read from the folders' names, since starting a venv's Python is slow and runs the extension's code. */
async function readVersions(venv: string, platform: NodeJS.Platform): Promise<Map<string, string>> {
  const sitePackages = await findSitePackages(venv, platform)
  const versions = new Map<string, string>()
  for (const entry of await listFolder(sitePackages)) {
    const [, name, version] = DIST_INFO.exec(entry) ?? []
    if (name && version) versions.set(canonicalName(name), version)
  }
  // The folder of a torch from PyPI does not say which CUDA it is for.
  const torchSource = await readSmallFile(join(sitePackages, 'torch', 'version.py'))
  const torch = /^__version__ = '([\w.+]+)'/m.exec(torchSource ?? '')?.[1]
  return torch ? versions.set('torch', torch) : versions
}

async function readRequirements(folder: string): Promise<string[]> {
  const text = (await readSmallFile(join(folder, 'requirements.txt'))) ?? ''
  return [...text.matchAll(/^[ \t]*(\w[\w.-]*)(?![\w.+:/-])/gm)].map(([, name = '']) => canonicalName(name))
}

/** Models keep their compiled parts a few folders down. */
async function findSourceFolders(root: string): Promise<Map<string, string>> {
  const found = new Map<string, string>()
  const folders = [root]
  for (const [position, folder] of folders.entries()) {
    if (position === MOST_FOLDERS) break
    for (const entry of await readdir(folder, { withFileTypes: true }).catch(
      ignoring(`listing ${folder}`, []),
    )) {
      if (entry.name === 'setup.py' && folder !== root) found.set(basename(folder), folder)
      if (entry.isDirectory() && !NOT_SOURCE.test(entry.name)) folders.push(join(folder, entry.name))
    }
  }
  return found
}

const folderReceipt = z.object({ source: z.object({ kind: z.literal('folder'), path: z.string() }) })

/** A linked extension is the user's own folder. A copied one names its source in the receipt that `ext install` wrote. */
async function findSource(folder: string): Promise<ExtensionFacts['source']> {
  if ((await lstat(folder)).isSymbolicLink()) return { folder: await realpath(folder), isCopied: false }
  const receipt = tryParseJson((await readSmallFile(join(folder, '.modly', 'install.json'))) ?? '')
  const path = folderReceipt.safeParse(receipt).data?.source.path
  return path && (await exists(path)) ? { folder: path, isCopied: true } : undefined
}

async function readExtension(id: string, folder: string, platform: NodeJS.Platform): Promise<ExtensionFacts> {
  const venv = join(folder, 'venv')
  const python = venvPython(venv, platform)
  return {
    id,
    folder,
    python: (await exists(python)) ? python : undefined,
    source: await findSource(folder),
    hasSetupScript: await isFile(join(folder, 'setup.py')),
    requirements: await readRequirements(folder),
    sourceFolders: await findSourceFolders(folder),
    versions: await readVersions(venv, platform),
  }
}

async function findAndRead(settings: Settings, id: string | undefined, given: string | undefined) {
  const app = await readModlyApp(settings)
  const byId =
    id && PLAIN_ID.test(id) ? [app.builtinExtensionsDir, app.extensionsDir].map((root) => join(root, id)) : []
  for (const folder of given ? [given] : byId) {
    if (!(await isFile(join(folder, 'manifest.json')))) continue
    return readExtension(id ?? basename(folder), folder, settings.platform)
  }
  return undefined
}

/** What the extension in this folder, or else the installed one of this id, has. A diagnosis never fails for it. */
export function findExtensionFacts(
  settings: Settings,
  { id, folder }: { id?: string | undefined; folder?: string | undefined },
): Promise<ExtensionFacts | undefined> {
  return findAndRead(settings, id, folder).catch(ignoring("reading an extension's folder for a diagnosis"))
}
