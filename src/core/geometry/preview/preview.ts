import { basename, extname } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { checkDestination, writeAtomically } from '../../base/system/atomic-write.js'
import type { FitReport } from '../paint/options.js'
import type { Drawing } from './draw.js'
import { keepPreview } from './keep.js'

export const PREVIEW_SIZE = { default: 1024, min: 64, max: 4096 } as const
export const TURNTABLE_SIZE = { default: 512, max: 1024 } as const

export interface PreviewRequest extends Drawing {
  /** The mesh, as an absolute path. */
  file: string
  /** An absolute path. Without one the preview goes into the state folder. */
  out?: string | undefined
  /** The width of the whole picture, in pixels. */
  size?: number | undefined
  /** The picture to show beside the mesh, as an absolute path. */
  picture?: string | undefined
  turntable?: boolean | undefined
  replace: boolean
}

export interface Preview {
  out: string
  width: number
  height: number
  fit?: FitReport | undefined
}

const extensionOf = ({ turntable }: Pick<PreviewRequest, 'turntable'>) => (turntable ? '.webp' : '.png')

async function check(request: PreviewRequest): Promise<void> {
  const { out, replace, turntable, picture, views = [], size = 0 } = request
  if (turntable && (picture !== undefined || views.length > 1)) {
    throw invalid('A turntable shows the mesh alone, and begins at one view.', {
      field: 'turntable',
      reason: 'conflicting_flags',
      hint: 'Leave out --picture, and give at most one of --views.',
    })
  }
  if (turntable && size > TURNTABLE_SIZE.max) {
    throw invalid(`A turntable is at most ${TURNTABLE_SIZE.max} pixels wide.`, {
      field: 'size',
      reason: 'too_large',
      hint: 'Give a smaller --size.',
    })
  }
  if (out === undefined) return
  await checkDestination(out, { replace })
  if (extname(out).toLowerCase() === extensionOf(request)) return
  throw invalid(
    `${turntable ? 'A turntable is a WebP' : 'A preview is a PNG'}, so it cannot be saved as ${basename(out)}.`,
    {
      field: 'out',
      reason: 'unsupported_extension',
      path: out,
      hint: `Choose a name that ends in ${extensionOf(request)}.`,
    },
  )
}

async function draw(
  context: Context,
  request: PreviewRequest,
): Promise<{ bytes: Buffer; fit?: FitReport | undefined }> {
  const { file, picture, turntable, size = (turntable ? TURNTABLE_SIZE : PREVIEW_SIZE).default } = request
  const mesh = await (await import('../read.js')).readMesh(file, context)
  if (turntable)
    return { bytes: await (await import('./turntable.js')).drawTurntable(context, mesh, size, request) }
  if (picture === undefined)
    return { bytes: await (await import('./draw.js')).drawPreview(context, mesh, size, request) }
  const image = await (await import('../pictures/read-image.js')).openPicture(picture, 'picture')
  const { png, fit } = await (
    await import('./compare.js')
  ).drawComparison(context, mesh, image, size, request)
  return { bytes: png, fit }
}

/** Writes one picture with shaded, textured views of a mesh. */
export async function previewMesh(context: Context, request: PreviewRequest): Promise<Preview> {
  const { out, replace } = request
  await check(request)
  const [{ bytes, fit }, { default: sharp }] = await Promise.all([draw(context, request), import('sharp')])
  const { width, height } = await sharp(bytes).metadata()
  if (out !== undefined) await writeAtomically(out, bytes, { replace, signal: context.signal })
  return {
    out: out ?? (await keepPreview(context, bytes, extensionOf(request))),
    width,
    height,
    ...(fit && { fit }),
  }
}
