import { readFile } from 'node:fs/promises'
import { basename, dirname, join, posix } from 'node:path'

import { toModlyError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { isFile, isInside, listFolder, statUserFile, staysInside } from '../../base/system/files.js'
import { isAbsolutePath } from '../../base/system/paths.js'
import { truncate } from '../../base/text/format.js'
import type { TextureImage } from '../mesh.js'
import { badMesh } from '../problems.js'
import type { Source } from './source.js'

/** Files made on Windows or macOS often name a companion in another letter case. */
async function findInAnyCase(path: string): Promise<string | undefined> {
  if (await isFile(path)) return path
  const wanted = basename(path).toLowerCase()
  const name = (await listFolder(dirname(path))).find((entry) => entry.toLowerCase() === wanted)
  return name && join(dirname(path), name)
}

/** The path of a file that a mesh refers to. It must lie in or below the mesh's folder, even through links. */
export async function findCompanion(
  { path }: Pick<Source, 'path'>,
  reference: string,
  maxBytes: number,
): Promise<string> {
  const folder = dirname(path)
  const shown = truncate(reference, 200)
  const outside = () =>
    badMesh(path, 'outside_folder', `refers to ${shown}, which is outside its folder and is not read`)

  const target = join(folder, reference.replaceAll('\\', '/'))
  const isUrl = /^[a-z][a-z\d+.-]*:/i.test(reference)
  if (isUrl || isAbsolutePath(reference) || reference.includes('\0') || !isInside(folder, target))
    throw outside()
  if (!(await staysInside(folder, target))) throw outside()
  const found = await findInAnyCase(target)
  if (!found) throw badMesh(path, 'missing_companion', `refers to ${shown}, which is missing`)
  if (!(await staysInside(folder, found))) throw outside()
  await statUserFile(found, { field: 'mesh', maxBytes })
  return found
}

/** Reads a texture or material library. Its bare name is tried too, as exporters write their author's paths. */
export async function readCompanion(source: Source, reference: string): Promise<Buffer> {
  const find = (name: string) => findCompanion(source, name, LIMITS.imageBytes)
  const path = await find(reference).catch((error: unknown) =>
    find(posix.basename(reference.replaceAll('\\', '/'))).catch(() => {
      throw error
    }),
  )
  return readFile(path)
}

/** Looks are not worth failing for: a material or texture that cannot be had becomes a warning. */
export async function orWarn<T>(source: Source, loading: Promise<T>): Promise<T | undefined> {
  try {
    return await loading
  } catch (error) {
    const problem = toModlyError(error)
    if (!['VALIDATION_ERROR', 'STORAGE_FAILED'].includes(problem.kind)) throw error
    source.warn?.({ code: 'MATERIAL_SKIPPED', message: `${problem.message} The mesh is used without it.` })
    return undefined
  }
}

export function toTextureImage({ path }: Source, bytes: Buffer, label: string): TextureImage {
  const start = bytes.toString('latin1', 0, 12)
  if (start.startsWith('\x89PNG')) return { bytes, mimeType: 'image/png' }
  if (start.startsWith('\xff\xd8\xff')) return { bytes, mimeType: 'image/jpeg' }
  if (start.startsWith('RIFF') && start.endsWith('WEBP')) return { bytes, mimeType: 'image/webp' }
  throw badMesh(path, 'unsupported_feature', `has a texture, ${label}, that is not a PNG, JPEG or WebP`)
}

export async function readTextureFile(source: Source, reference: string): Promise<TextureImage> {
  return toTextureImage(source, await readCompanion(source, reference), reference)
}
