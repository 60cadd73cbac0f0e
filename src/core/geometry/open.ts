import { open } from 'node:fs/promises'

import { LIMITS } from '../base/limits.js'
import { statUserFile } from '../base/system/files.js'
import { type MeshFormat, namedFormatOf, type ReadableFormat } from './formats.js'
import { type ReadOptions, readRange, type Source } from './reading/source.js'
import { checkContent, SNIFF_BYTES, unsupportedExtension } from './sniff.js'

/** Opens a mesh file for `use`, once its size, its extension and its first bytes are seen to be in order. */
export async function withMeshSource<T>(
  path: string,
  { signal, warn, shapeOnly }: ReadOptions,
  use: (source: Source, format: ReadableFormat | MeshFormat) => Promise<T>,
  format = namedFormatOf(path),
): Promise<T> {
  const { size } = await statUserFile(path, { field: 'mesh', maxBytes: LIMITS.meshBytes })
  if (!format) throw unsupportedExtension(path)
  const handle = await open(path)
  try {
    const head = await readRange({ path, size, handle }, 0, Math.min(size, SNIFF_BYTES))
    checkContent(path, format, head, size)
    return await use({ path, size, handle, head, signal, warn, shapeOnly }, format)
  } finally {
    await handle.close()
  }
}
