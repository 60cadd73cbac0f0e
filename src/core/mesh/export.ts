import { stat } from 'node:fs/promises'

import type { Context } from '../context.js'
import { isError } from '../errors.js'
import { readWorkspaceFile, withWorkspaceFile } from '../modly/workspace.js'
import { checkDestination, writeAtomically } from '../system/atomic-write.js'
import { type MeshFormat, readableFormatOf } from './formats.js'
import { checkGlbLength, openGlb } from './gltf/document.js'
import { countSceneTriangles } from './gltf/scene.js'
import { withMeshSource } from './open.js'
import { checkContent, SNIFF_BYTES, unsupportedExtension } from './sniff.js'

export interface Saving {
  /** A workspace path, already made relative. */
  path: string
  /** Absolute. */
  out: string
  format: MeshFormat
  faces?: number | undefined
  replace: boolean
}

export interface Saved {
  out: string
  bytes: number
  triangles?: number | undefined
  companions?: string[]
}

/** Passes a file through, and fails at its end if it is plainly not a whole file of its format. */
async function* checked(chunks: AsyncIterable<Buffer>, { path, format }: Saving): AsyncIterable<Buffer> {
  let head = Buffer.alloc(0)
  let size = 0
  for await (const chunk of chunks) {
    if (size < SNIFF_BYTES) head = Buffer.concat([head, chunk.subarray(0, SNIFF_BYTES - size)])
    size += chunk.length
    yield chunk
  }
  checkContent(path, format, head, size)
  if (head.toString('latin1', 0, 8) === 'glTF\x02\0\0\0') checkGlbLength(path, head, size)
}

/** Reads only the JSON of a GLB. A file that we cannot read may still be of use, so it just has no count. */
async function countGlbTriangles(file: string): Promise<number | undefined> {
  try {
    return await withMeshSource(file, {}, async (source) => countSceneTriangles(await openGlb(source)))
  } catch (error) {
    if (isError(error, 'VALIDATION_ERROR')) return undefined
    throw error
  }
}

/** Saves a workspace mesh to a file: unchanged and streamed if it is as wanted already, and otherwise converted. */
export async function saveWorkspaceMesh(context: Context, saving: Saving): Promise<Saved> {
  const { path, out, format, faces, replace } = saving
  const storedFormat = readableFormatOf(path)
  if (!storedFormat) throw unsupportedExtension(path)
  await checkDestination(out, { replace })

  if (storedFormat !== format || faces !== undefined) {
    const { convertMesh } = await import('./convert.js')
    return withWorkspaceFile(context, path, (file) =>
      convertMesh(context, { file, out, format, faces, replace }),
    )
  }
  await writeAtomically(out, checked(readWorkspaceFile(context, path), saving), {
    replace,
    signal: context.signal,
  })
  const triangles = format === 'glb' ? await countGlbTriangles(out) : undefined
  return { out, bytes: (await stat(out)).size, triangles }
}
