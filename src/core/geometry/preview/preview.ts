import { basename, extname } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { checkDestination, writeAtomically } from '../../base/system/atomic-write.js'
import type { Axis } from '../mesh.js'
import { keepPreview } from './keep.js'

export const PREVIEW_SIZE = { default: 1024, min: 64, max: 4096 } as const

export interface PreviewRequest {
  /** The mesh, as an absolute path. */
  file: string
  /** The PNG, as an absolute path. Without one it goes into the state folder. */
  out?: string | undefined
  /** The width and height of the whole picture, in pixels. */
  size?: number | undefined
  /** The mesh's up axis, if it is not the usual one for its format. */
  inputUp?: Axis | undefined
  replace: boolean
}

export interface Preview {
  out: string
  width: number
  height: number
}

async function checkOut(out: string, replace: boolean): Promise<void> {
  await checkDestination(out, { replace })
  if (extname(out).toLowerCase() === '.png') return
  throw invalid(`A preview is a PNG, so it cannot be saved as ${basename(out)}.`, {
    field: 'out',
    reason: 'unsupported_extension',
    path: out,
    hint: 'Choose a name that ends in .png.',
  })
}

/** Writes one PNG with four shaded, textured views of a mesh. */
export async function previewMesh(context: Context, request: PreviewRequest): Promise<Preview> {
  const { file, out, size = PREVIEW_SIZE.default, inputUp, replace } = request
  if (out !== undefined) await checkOut(out, replace)
  const [{ readMesh }, { drawPreview }] = await Promise.all([import('../read.js'), import('./draw.js')])
  const png = await drawPreview(context, await readMesh(file, context), size, { inputUp })

  if (out !== undefined) await writeAtomically(out, png, { replace, signal: context.signal })
  return { out: out ?? (await keepPreview(context, png)), width: size, height: size }
}
