import { basename, join, parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { exists, isFolder, listFolder } from '../../base/system/files.js'
import { nameKey, pathKey } from '../../base/system/paths.js'
import { expandWildcard, naturalOrder, userPath } from '../../base/system/user-paths.js'
import { type MeshFormat, readableFormatOf, writableFormatOf } from '../../geometry/formats.js'

export interface PlannedFile {
  /** A local file's absolute path, or else the name as it was given, which may be one in Modly's workspace. */
  input: string
  out: string
  format: MeshFormat
}

async function meshesAmong(paths: string[]): Promise<string[]> {
  const meshes = []
  for (const path of paths) {
    if (readableFormatOf(path) && !basename(path).startsWith('.') && !(await isFolder(path)))
      meshes.push(path)
  }
  return meshes
}

async function expand({ settings }: Context, given: string): Promise<string[]> {
  if (given.includes('\0')) return [given]
  const path = userPath(settings, given)
  if (await isFolder(path)) {
    const names = (await listFolder(path)).sort(naturalOrder)
    const meshes = await meshesAmong(names.map((name) => join(path, name)))
    if (meshes.length > 0) return meshes
    throw invalid(`There are no meshes in ${path}.`, {
      field: 'mesh',
      reason: 'no_meshes',
      path,
      hint: 'Name the folder that holds the meshes. Folders inside it are not searched.',
    })
  }
  // As in a shell, a pattern that matches nothing is taken for a name, and is then reported as missing.
  const matches = await meshesAmong((await expandWildcard(settings, path)) ?? [])
  if (matches.length > 0) return matches
  return [(await exists(path)) ? path : given]
}

/** The meshes that files, folders and wildcards stand for, each once and in the order given. */
export async function findMeshes(context: Context, given: readonly string[]): Promise<string[]> {
  const meshes = new Map<string, string>()
  for (const one of given) for (const mesh of await expand(context, one)) meshes.set(pathKey(mesh), mesh)
  return [...meshes.values()]
}

/** Names each result after its input. Inputs with one stem become chair, chair-2 and so on. */
export function planFiles(inputs: readonly string[], folder: string, wanted?: MeshFormat): PlannedFile[] {
  // The names must differ on every disk, and macOS's rule is the strictest.
  const keyOf = (name: string) => nameKey(name, 'darwin')
  const files = inputs.map((input) => {
    const format = wanted ?? writableFormatOf(input) ?? 'glb'
    return { input, format, stem: parse(input).name }
  })
  const plainNames = new Set(files.map(({ stem, format }) => keyOf(`${stem}.${format}`)))
  const taken = new Set<string>()
  return files.map(({ input, format, stem }) => {
    let name = `${stem}.${format}`
    for (let number = 2; taken.has(keyOf(name)) || (number > 2 && plainNames.has(keyOf(name))); number++)
      name = `${stem}-${number}.${format}`
    taken.add(keyOf(name))
    return { input, format, out: join(folder, name) }
  })
}
