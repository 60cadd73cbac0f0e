import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { extname } from 'node:path'

import type { Context } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { checkDestination, writeAtomically } from '../../base/system/atomic-write.js'
import { type Finishing, pickFinishing, type SavedMesh } from '../../geometry/finishing.js'
import { type MeshFormat, readableFormatOf } from '../../geometry/formats.js'
import { checkGlbLength, openGlb } from '../../geometry/gltf/document.js'
import { countSceneTriangles } from '../../geometry/gltf/scene.js'
import { withMeshSource } from '../../geometry/open.js'
import { checkContent, SNIFF_BYTES, unsupportedExtension } from '../../geometry/sniff.js'
import { readWorkspaceFile, withWorkspaceFile } from '../workspace.js'

export interface Saving extends Finishing {
  /** A workspace path, already made relative. */
  path: string
  /** Where that file is on this machine, if the caller has it already. */
  file?: string
  /** Absolute. */
  out: string
  format: MeshFormat
  replace: boolean
  /** Gives the numbers and axes that Modly's own export would. */
  likeModly?: boolean | undefined
}

/** Passes a file through, and fails at its end if it is plainly not a whole file of its format. */
async function* checked(context: Context, { path, file, format }: Saving): AsyncIterable<Buffer> {
  let head = Buffer.alloc(0)
  let size = 0
  for await (const chunk of file
    ? (createReadStream(file) as AsyncIterable<Buffer>)
    : readWorkspaceFile(context, path)) {
    if (size < SNIFF_BYTES) head = Buffer.concat([head, chunk.subarray(0, SNIFF_BYTES - size)])
    size += chunk.length
    yield chunk
  }
  checkContent(path, format, head, size)
  if (head.toString('latin1', 0, 8) === 'glTF\x02\0\0\0') checkGlbLength(path, head, size)
  if (format === 'obj' && /^mtllib\s/m.test(head.toString('latin1'))) {
    context.warn({
      code: 'MATERIAL_SKIPPED',
      message: `${path} was copied without its material library. \`modly mesh convert\` saves that too.`,
    })
  }
}

/** Reads only the JSON of a GLB. A file that we cannot read may still be of use, so it is kept, with a warning. */
async function countGlbTriangles({ warn }: Context, file: string): Promise<number | undefined> {
  try {
    return await withMeshSource(file, {}, async (source) => countSceneTriangles(await openGlb(source)), 'glb')
  } catch (error) {
    if (!isError(error, 'VALIDATION_ERROR')) throw error
    warn({ code: 'MESH_UNREADABLE', message: `${error.message} It was saved as Modly sent it.` })
    return undefined
  }
}

/** Saves a workspace mesh to a file: unchanged and streamed if it is as wanted already, and otherwise converted. */
export async function saveWorkspaceMesh(context: Context, saving: Saving): Promise<SavedMesh> {
  const { path, out, format, replace } = saving
  const finishing = pickFinishing(saving)
  const storedFormat = readableFormatOf(path)
  if (!storedFormat) throw unsupportedExtension(path)
  await checkDestination(out, { replace })
  if (extname(out) !== '' && readableFormatOf(out) !== format) {
    context.warn({
      code: 'WRONG_EXTENSION',
      message: `${out} is saved as ${format}, which its name does not say.`,
    })
  }

  if (storedFormat !== format || Object.keys(finishing).length > 0) {
    const { convertMesh } = await import('../../geometry/convert.js')
    // Modly knows the unit of no file but a marked glTF.
    const placing = saving.likeModly && (storedFormat.startsWith('gl') ? { likeModly: true } : { asIs: true })
    const convert = (file: string) =>
      convertMesh(context, { file, out, format, replace, ...placing, ...finishing })
    return saving.file ? convert(saving.file) : withWorkspaceFile(context, path, convert)
  }
  await writeAtomically(out, checked(context, saving), { replace, signal: context.signal })
  const triangles = format === 'glb' ? await countGlbTriangles(context, out) : undefined
  return { out, bytes: (await stat(out)).size, triangles }
}
