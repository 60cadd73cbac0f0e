import { stat } from 'node:fs/promises'
import { basename, dirname, extname } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid, isError } from '../base/errors.js'
import { flagOf } from '../base/hint.js'
import { hashFile } from '../base/system/file-hash.js'
import { meshContentOf } from '../geometry/content.js'
import type { Finishing, Pictures } from '../geometry/finishing.js'
import { type MeshFormat, readableFormatOf, writableFormatOf } from '../geometry/formats.js'
import { countTriangles } from '../geometry/mesh.js'
import { openPicture, readImage } from '../geometry/pictures/read-image.js'
import { readMesh } from '../geometry/read.js'
import { boundsOf } from '../geometry/shape/bounds.js'
import { contentIdOf } from '../nodes/content-id.js'
import { nounOf } from '../nodes/kinds.js'
import { type Draft, draftFile } from './output.js'

/** A result on this machine's disk, and the file that is wanted of it. */
export interface DraftRequest extends Pictures {
  file: string
  kind: string
  /** What gave it, for messages. */
  origin: string
  /** Where to write, in an empty folder. */
  out: string
  /** The format, if a mesh was expected. */
  format: MeshFormat | undefined
  /** The user named the format, so a result that cannot have it is an error. */
  isFormatAsked: boolean
  finishing: Finishing
}

const CONTENT_NOUNS: Record<string, string> = {
  splat: 'a Gaussian splat',
  points: 'a point cloud',
  foreign: 'a mesh in a format that cannot be read here',
}

const PICTURE_FORMATS: Partial<Record<string, 'png' | 'jpeg' | 'webp'>> = {
  '.png': 'png',
  '.jpg': 'jpeg',
  '.jpeg': 'jpeg',
  '.webp': 'webp',
}

/** A mesh that we refuse for one of these reasons may be sound, and of use in another program. */
const BEYOND_US = /^(unsupported_|too_|outside_folder)/

const isBeyondUs = (error: unknown) =>
  isError(error, 'VALIDATION_ERROR') && BEYOND_US.test(String(error.details?.reason))

const withExtension = (out: string, extension: string) =>
  extname(out).toLowerCase() === extension.toLowerCase()
    ? out
    : out.slice(0, out.length - extname(out).length) + extension

const draftOf = (out: string, source: string, report: Draft['report']): Draft => ({
  files: [{ name: basename(out), source }],
  report,
})

async function contentOf({ file, kind }: Pick<DraftRequest, 'file' | 'kind'>) {
  if ((await stat(file)).size === 0)
    throw invalid(`${basename(file)} is empty.`, { reason: 'empty_file', hint: 'Make it again.' })
  const content = kind === 'mesh' ? await meshContentOf(file) : undefined
  return content === 'surface' && !readableFormatOf(file) ? 'foreign' : content
}

/** A picture is converted only to the format that --out names. */
async function draftPicture({ file, out, isFormatAsked }: DraftRequest): Promise<Draft> {
  const { extension, mimeType } = await readImage(file, 'result')
  const format = PICTURE_FORMATS[extname(out).toLowerCase()]
  if (format && mimeType === `image/${format}`) return draftOf(out, file, {})
  if (!format || !isFormatAsked) return draftOf(withExtension(out, `.${extension}`), file, {})
  await (await openPicture(file, 'result')).toFormat(format).toFile(out)
  return draftOf(out, out, {})
}

/** A result that is no surface cannot be finished, and saving it unfinished would pass for success. */
function requireNothingAsked({ file, origin, format, isFormatAsked, finishing }: DraftRequest, noun: string) {
  const isConverted = isFormatAsked && extname(file).toLowerCase() !== `.${format ?? ''}`
  const asked = [...Object.keys(finishing).map(flagOf), ...(isConverted ? [`the format ${format}`] : [])]
  if (!format || asked.length === 0) return
  throw invalid(`${origin} gave ${noun}, so ${asked.join(' and ')} cannot be applied.`, {
    field: 'out',
    reason: 'cannot_be_finished',
    hint: `Run it again without ${asked.join(' and ')}, which saves this result as it is and generates nothing.`,
  })
}

/** Even a mesh that is saved as it is must be read first, or a broken one would pass for a result. */
async function describeCopy({ signal, warn }: Context, file: string): Promise<Draft['report']> {
  try {
    const mesh = await readMesh(file, { signal, shapeOnly: true })
    return { triangles: countTriangles(mesh), size: boundsOf(mesh).size }
  } catch (error) {
    if (!isBeyondUs(error) || !(error instanceof Error)) throw error
    warn({ code: 'MESH_UNREADABLE', message: `${error.message} It was saved as it is.` })
    return {}
  }
}

async function draftMesh(context: Context, request: DraftRequest): Promise<Draft> {
  const { file, finishing, picture, views } = request
  const format = request.format ?? writableFormatOf(request.out) ?? 'glb'
  const out = request.format ? request.out : withExtension(request.out, `.${format}`)
  const isAsWanted = readableFormatOf(file) === format && Object.keys(finishing).length === 0
  const hasMaterials = async () => format === 'obj' && (await contentIdOf(file)) !== (await hashFile(file))
  if (isAsWanted && !(await hasMaterials())) return draftOf(out, file, await describeCopy(context, file))

  const { convertMesh } = await import('../geometry/convert.js')
  const conversion = { ...finishing, file, out, format, picture, views, replace: true }
  const { out: written, bytes, companions = [], ...report } = await convertMesh(context, conversion)
  const folder = dirname(out)
  return { files: [draftFile(folder, written), ...companions.map((path) => draftFile(folder, path))], report }
}

/** Makes the files of one output, by what its result proves to be. One that needs no change is not copied. */
export async function draftResult(context: Context, request: DraftRequest): Promise<Draft> {
  const { file, kind, out } = request
  const content = await contentOf(request)
  if (content === 'surface') return draftMesh(context, request)
  requireNothingAsked(request, CONTENT_NOUNS[content ?? ''] ?? nounOf(kind))
  if (kind === 'image') return draftPicture(request)
  return draftOf(withExtension(out, extname(file)), file, { content })
}

/** What is wrong with a result itself, so that only a new one can help. Undefined if it is sound. */
export async function verifyResult({ signal }: Context, result: Pick<DraftRequest, 'file' | 'kind'>) {
  try {
    if ((await contentOf(result)) === 'surface') await readMesh(result.file, { signal, shapeOnly: true })
    else if (result.kind === 'image') await readImage(result.file, 'result')
    return undefined
  } catch (error) {
    return isError(error, 'VALIDATION_ERROR') && !isBeyondUs(error) ? error.message : undefined
  }
}
