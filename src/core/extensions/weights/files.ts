import { readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'

import { ifPresent } from '../../base/system/files.js'
import type { ModelsFolder } from '../../modly/models-folder.js'

export interface WeightFile {
  /** Below the folder, with forward slashes. */
  path: string
  /** What deleting it would free, so nothing for a link. */
  bytes: number
}

/** The files below a folder, or none if it is not there. Links inside it are listed, not followed. */
export async function listFiles(folder: string, below = ''): Promise<WeightFile[]> {
  const entries = (await ifPresent(readdir(join(folder, below), { withFileTypes: true }))) ?? []
  const found = await Promise.all(
    entries.map(async (entry) => {
      const path = below + entry.name
      if (entry.isDirectory()) return listFiles(folder, `${path}/`)
      const stats = entry.isFile() ? await ifPresent(stat(join(folder, path))) : undefined
      return { path, bytes: stats?.size ?? 0 }
    }),
  )
  return found.flat()
}

export function totalBytes(files: WeightFile[]): number {
  return files.reduce((sum, { bytes }) => sum + bytes, 0)
}

/** The size of some folders below the models folder, or null where that is out of reach. */
export async function measureTargets(
  { path, isReachable }: ModelsFolder,
  targets: string[],
): Promise<number | null> {
  if (!path || !isReachable) return null
  const files = await Promise.all([...new Set(targets)].map((target) => listFiles(join(path, target))))
  return totalBytes(files.flat())
}

/** The checks that are not met. An empty file meets none. */
export async function unmetChecks(folder: string, checks: string[]): Promise<string[]> {
  const found = await Promise.all(checks.map((check) => ifPresent(stat(join(folder, check)))))
  return checks.filter((_, index) => !found[index] || (found[index].isFile() && found[index].size === 0))
}
