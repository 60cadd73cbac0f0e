import { basename, dirname, join, resolve } from 'node:path'

import * as z from 'zod'

import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { type Settings, variable } from '../../base/settings.js'
import { isFile, isFolder } from '../../base/system/files.js'

export const launcherShape = z.object({
  path: z.string(),
  root: z.string(),
  entry: z.string(),
  source: z.enum(['env', 'ancestor', 'sibling']),
  preferredOrder: z.array(z.string()),
})

export type Launcher = z.infer<typeof launcherShape>

/** What a folder lacks to be a checkout of Modly's source. One that cannot be read lacks everything. */
async function missingParts(root: string, entry: string): Promise<string[]> {
  const parts = { [entry]: isFile, 'api/main.py': isFile, 'electron/main': isFolder }
  const missing: string[] = []
  for (const [part, isThere] of Object.entries(parts)) {
    if (!(await isThere(join(root, part)).catch(ignoring('looking for a launcher', false))))
      missing.push(part)
  }
  return missing
}

async function namedRoot(path: string, entry: string): Promise<string> {
  const root = dirname(path)
  const isEntry = basename(path) === entry
  const missing = await missingParts(root, entry)
  if (isEntry && missing.length === 0) return root
  const problem = isEntry ? `but ${root} has no ${missing.join(' or ')}` : `which is not a ${entry}`
  throw invalid(`MODLY_LAUNCHER is ${path}, ${problem}.`, {
    field: 'MODLY_LAUNCHER',
    reason: 'invalid_launcher',
    path,
    hint: `Set it to the ${entry} of a checkout of Modly's source, or unset it.`,
  })
}

function ancestorsOf(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...ancestorsOf(dirname(folder))]
}

/** Finds the launch script of a checkout: the one that MODLY_LAUNCHER names, else the nearest. */
export async function locateLauncher({ env, cwd, platform }: Settings): Promise<Launcher> {
  const entry = platform === 'win32' ? 'launch.bat' : 'launch.sh'
  const launcherIn = (root: string, source: Launcher['source']): Launcher => ({
    path: join(root, entry),
    root,
    entry,
    source,
    preferredOrder: [entry],
  })

  const named = variable(env, 'MODLY_LAUNCHER')
  if (named) return launcherIn(await namedRoot(resolve(cwd, named), entry), 'env')

  const ancestors = ancestorsOf(cwd)
  const candidates = [
    ...ancestors.map((folder) => launcherIn(folder, 'ancestor')),
    ...ancestors.map((folder) => launcherIn(join(dirname(folder), 'modly'), 'sibling')),
  ]
  for (const candidate of candidates) {
    if ((await missingParts(candidate.root, entry)).length === 0) return candidate
  }
  throw new ModlyError('NOT_FOUND', `There is no checkout of Modly's source at, above or beside ${cwd}.`, {
    hint: `Set MODLY_LAUNCHER to its ${entry}. For an installed Modly, open the app or run \`modly backend start\`.`,
    details: { cwd, entry },
  })
}
