import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { extname } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid, isError, ModlyError } from '../../base/errors.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { pickFinishing, type SavedMesh } from '../../geometry/finishing.js'
import { readableFormatOf, writableFormatOf } from '../../geometry/formats.js'
import { countTriangles } from '../../geometry/mesh.js'
import { readImage } from '../../geometry/pictures/read-image.js'
import { saveWorkspaceMesh } from '../../modly/meshes/export.js'
import { nounOf } from '../../nodes/kinds.js'
import type { Value } from '../../nodes/values.js'
import { finishingFlags } from './file-plans.js'
import type { MakeRequest } from './request.js'
import type { Target } from './targets.js'

/** How a result becomes a file, decided by looking at it. */
export interface Writer {
  /** The target's path, with the result's own extension where it cannot have the expected one. */
  path: string
  /** What a result of the kind `mesh` really holds. */
  content?: string
  write: (replace: boolean) => Promise<SavedMesh>
}

const CONTENT_NOUNS: Record<string, string> = {
  splat: 'a Gaussian splat',
  points: 'a point cloud',
  foreign: 'a mesh in a format that cannot be read here',
}

const CONVERTIBLE_PICTURES = { '.png': 'png', '.jpg': 'jpeg', '.jpeg': 'jpeg', '.webp': 'webp' } as const

const withExtension = (out: string, extension: string) =>
  extname(out).toLowerCase() === extension.toLowerCase()
    ? out
    : out.slice(0, out.length - extname(out).length) + extension

async function sized(out: string): Promise<SavedMesh> {
  return { out, bytes: (await stat(out)).size }
}

function copier({ signal }: Context, file: string, path: string): Writer {
  const write = (replace: boolean) =>
    writeAtomically(path, createReadStream(file), { replace, signal }).then(() => sized(path))
  return { path, write }
}

export function textWriter({ text = '' }: Value, { out }: Target): Writer {
  const path = writableFormatOf(out) ? withExtension(out, '.txt') : out
  return { path, write: (replace) => writeAtomically(path, text, { replace }).then(() => sized(path)) }
}

/** A picture is converted only to the format that --out names. */
async function pictureWriter(context: Context, file: string, out: string, isNamed: boolean): Promise<Writer> {
  const { bytes, extension, mimeType } = await readImage(file, 'result')
  const format = Object.entries(CONVERTIBLE_PICTURES).find(
    ([ending]) => ending === extname(out).toLowerCase(),
  )?.[1]
  if (format && mimeType === `image/${format}`) return copier(context, file, out)
  if (!format || !isNamed) return copier(context, file, withExtension(out, `.${extension}`))
  const write = async (replace: boolean) => {
    const { default: sharp } = await import('sharp')
    await writeAtomically(out, await sharp(bytes).rotate().toFormat(format).toBuffer(), { replace })
    return sized(out)
  }
  return { path: out, write }
}

/** A result that is no surface cannot be finished, and saving it unfinished would pass for success. */
function requireNothingAsked(
  { output, out, format, isFormatAsked }: Target,
  request: MakeRequest,
  file: string,
  noun: string,
) {
  if (!format) return
  const isConverted = isFormatAsked && extname(file).toLowerCase() !== `.${format}`
  const flags = finishingFlags({ ...request, format: undefined })
  if (!isConverted && flags.length === 0) return
  const asked = [
    ...flags,
    ...(isConverted ? [request.format ? '--format' : `--out with ${extname(out)}`] : []),
  ].join(' and ')
  throw invalid(`${output.stage.node.id} gave ${noun}, so ${asked} cannot be applied.`, {
    field: 'out',
    reason: 'cannot_be_finished',
    hint: `Run it again without ${asked}, which saves this result as it is and generates nothing.`,
  })
}

/** A file that was copied unread, such as an exporter's STL, has not been counted yet. */
async function withTriangles({ signal }: Context, saved: SavedMesh): Promise<SavedMesh> {
  if (saved.triangles !== undefined) return saved
  const { readMesh } = await import('../../geometry/read.js')
  const mesh = await readMesh(saved.out, { signal, shapeOnly: true }).catch(ignoring(`counting ${saved.out}`))
  return mesh ? { ...saved, triangles: countTriangles(mesh) } : saved
}

/** `file` is the result on this machine's disk. */
export async function chooseWriter(
  context: Context,
  { kind, workspacePath = '' }: Value,
  file: string,
  target: Target,
  request: MakeRequest,
): Promise<Writer> {
  const { out, format } = target
  if ((await stat(file)).size === 0) {
    throw invalid(`${target.output.stage.node.id} gave an empty file, ${workspacePath}.`, {
      field: 'result',
      reason: 'empty_file',
      hint: 'Run the same command again to make it anew.',
    })
  }
  const { meshContentOf } = await import('../../geometry/content.js')
  const found = kind === 'mesh' ? await meshContentOf(file) : undefined
  const content = found === 'surface' && !readableFormatOf(file) ? 'foreign' : found
  if (content === 'surface') {
    const written = format ?? writableFormatOf(out) ?? 'glb'
    const path = format ? out : withExtension(out, `.${written}`)
    const saving = { path: workspacePath, file, out: path, format: written, ...pickFinishing(request) }
    return {
      path,
      content,
      write: async (replace) =>
        withTriangles(context, await saveWorkspaceMesh(context, { ...saving, replace })),
    }
  }
  requireNothingAsked(target, request, file, CONTENT_NOUNS[content ?? ''] ?? nounOf(kind))
  if (kind === 'image') return pictureWriter(context, file, out, request.out !== undefined)
  return { ...copier(context, file, withExtension(out, extname(file))), ...(content && { content }) }
}

/** Whether a failure to save lies with the result itself, so that only a new one can help. */
export async function isResultUnusable(
  error: unknown,
  { kind }: Value,
  file: string | undefined,
): Promise<boolean> {
  if (isError(error, 'NOT_FOUND')) return true
  if (!isError(error, 'VALIDATION_ERROR') || error.details?.field === 'out') return false
  if (kind !== 'mesh' || !file) return true
  const { readMesh } = await import('../../geometry/read.js')
  return readMesh(file, { shapeOnly: true }).then(
    () => false,
    (failure: unknown) => failure instanceof ModlyError,
  )
}
