import { readdir } from 'node:fs/promises'
import { join, posix } from 'node:path'

import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { isFile, isFolder, staysInside } from '../../base/system/files.js'
import { relativePathFault } from '../../modly/models-folder.js'
import { MANIFEST_FILE, readExtensionManifest } from '../manifest.js'

const DEEPEST = 3
const NEVER_EXTENSIONS = /^(\..*|node_modules|venv|vendor|__pycache__)$/

interface Found {
  id: string
  /** With forward slashes. */
  path: string
}

async function findExtensions(root: string, below = '', depth = 1): Promise<Found[]> {
  const found: Found[] = []
  const entries = await readdir(join(root, below), { withFileTypes: true }).catch(
    ignoring('listing a folder of the source', []),
  )
  for (const { name } of entries.filter(
    (entry) => entry.isDirectory() && !NEVER_EXTENSIONS.test(entry.name),
  )) {
    const path = posix.join(below, name)
    const { manifest } = await readExtensionManifest(join(root, path))
    if (manifest?.nodes.length) found.push({ id: manifest.id, path })
    else if (depth < DEEPEST) found.push(...(await findExtensions(root, path, depth + 1)))
  }
  return found.sort((a, b) => (a.path < b.path ? -1 : 1))
}

/** `--path` as it is recorded, or undefined for the top folder. */
export function normalizeSubfolder(given: string | undefined): string | undefined {
  const path = posix.normalize((given ?? '.').replaceAll('\\', '/')).replace(/(?<=.)\/$/, '')
  if (path === '.') return undefined
  const reason = relativePathFault(path)
  if (!reason) return path
  throw invalid(`--path "${path}" does not name a folder inside the source.`, {
    field: 'path',
    reason,
    hint: 'Give it relative to the top of the repository, such as extensions/my-model.',
  })
}

/** The folder of the extension that is meant. If that has no manifest and others have, they are named. */
export async function pickExtensionFolder(
  root: string,
  subfolder: string | undefined,
  label: string,
): Promise<string> {
  const folder = join(root, subfolder ?? '')
  const isUsable = !subfolder || ((await isFolder(folder)) && (await staysInside(root, folder)))
  if (isUsable && (await isFile(join(folder, MANIFEST_FILE)).catch(ignoring('looking for a manifest', true))))
    return folder

  const extensions = await findExtensions(root)
  const [first] = extensions
  if (!first && !subfolder) return folder
  const holds = extensions.map(({ id, path }) => `${id} in ${path}`).join(', ')
  throw new ModlyError(
    'MANIFEST_MISSING',
    `${label} has no manifest.json ${subfolder ? `in ${subfolder}` : 'at its top'}.${first ? ` It holds ${holds}.` : ''}`,
    {
      hint: first ? `Pick one with --path, such as --path ${first.path}.` : 'Leave --path out.',
      details: { extensions },
    },
  )
}
