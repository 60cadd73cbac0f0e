import { readFile } from 'node:fs/promises'

import type { Metadata, Sharp } from 'sharp'

import { invalid, messageOf, type ModlyError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { statUserFile } from '../../base/system/files.js'
import { IMAGE_FORMATS, type ImageFormat, imageFormatOf, lookalikeOf } from './formats.js'

export interface Image {
  bytes: Buffer
  mimeType: string
  /** The usual one for its real format, without the dot. */
  extension: string
}

interface Origin {
  path: string
  field: string
}

interface PictureFile extends Origin {
  bytes: Buffer
  format: ImageFormat
  metadata: Metadata
}

const FETCH_AGAIN = 'Download or save the picture again.'

function refusal({ path, field }: Origin, reason: string, problem: string, hint: string): ModlyError {
  return invalid(`${path} ${problem}.`, { field, reason, path, hint })
}

function notAnImage(origin: Origin, bytes: Buffer): ModlyError {
  if (bytes.length === 0) return refusal(origin, 'empty_file', 'is empty', FETCH_AGAIN)
  const names = IMAGE_FORMATS.map(({ name }) => name).join(', ')
  const lookalike = lookalikeOf(bytes)
  const problem = lookalike ? `is ${lookalike.what}, not an image that can be used` : 'is not an image'
  return refusal(origin, 'not_an_image', problem, lookalike?.hint ?? `Use one of these formats: ${names}.`)
}

/** For the `catch` of anything that decodes the picture. */
function refuseAsDamaged(picture: Omit<PictureFile, 'metadata'>) {
  return (error: unknown): never => {
    const reason = isCutShort(picture) ? 'truncated_image' : 'damaged_image'
    const problem = `is a damaged ${picture.format.name} image, or one that is cut short`
    throw refusal(picture, reason, problem, FETCH_AGAIN).with({ details: { cause: messageOf(error) } })
  }
}

function isCutShort({ bytes, format: { ending } }: Pick<PictureFile, 'bytes' | 'format'>): boolean {
  return ending !== undefined && !bytes.subarray(-ending.length).equals(ending)
}

async function decoderOf(bytes: Buffer): Promise<Sharp> {
  const { default: sharp } = await import('sharp')
  return sharp(bytes, { limitInputPixels: false, failOn: 'error' })
}

async function readPictureFile(path: string, field: string): Promise<PictureFile> {
  await statUserFile(path, { field, maxBytes: LIMITS.imageBytes })
  const bytes = await readFile(path)
  const format = imageFormatOf(bytes)
  if (!format) throw notAnImage({ path, field }, bytes)
  const file = { path, field, bytes, format }
  const metadata = await (await decoderOf(bytes)).metadata().catch(refuseAsDamaged(file))
  const { width, height } = metadata
  const limit = LIMITS.imagePixels
  if (width * height <= limit) return { ...file, metadata }
  const problem = `is ${width} × ${height} pixels, over the limit of ${limit / 1e6} megapixels`
  const hint = 'Scale the picture down; 2,000 pixels a side is plenty.'
  throw refusal(file, 'too_many_pixels', problem, hint).with({ details: { width, height, limit } })
}

/** sharp reads a HEIC photo's header, but has no decoder for its pixels. */
const isHeic = ({ metadata }: PictureFile) => metadata.compression === 'hevc'

/** Decodes a picture only if its last bytes do not show that it is whole. */
async function requireWhole(file: PictureFile): Promise<void> {
  if ((file.format.ending && !isCutShort(file)) || isHeic(file)) return
  const decoder = await decoderOf(file.bytes)
  await decoder.resize(8, 8, { fit: 'fill' }).raw().toBuffer().catch(refuseAsDamaged(file))
}

const asImage = ({ bytes, format }: Pick<PictureFile, 'bytes' | 'format'>): Image => ({
  bytes,
  mimeType: format.mimeType,
  extension: format.extensions[0],
})

/** Checks the picture at an absolute path, known by its content, and gives it as stored. `field` names it in an error. */
export async function readImage(path: string, field: string): Promise<Image> {
  const file = await readPictureFile(path, field)
  await requireWhole(file)
  return asImage(file)
}

/** CMYK without a profile, as browsers show it. sharp would assume a printing press, whose colours are duller. */
async function openPlainInks(picture: Sharp): Promise<Sharp> {
  const { default: sharp } = await import('sharp')
  const inks = picture.pipelineColourspace('cmyk').toColourspace('cmyk').raw()
  const { data, info } = await inks.toBuffer({ resolveWithObject: true })
  const rgb = Buffer.alloc((data.length / 4) * 3)
  for (let from = 0, to = 0; from < data.length; from += 4) {
    const light = (255 - data[from + 3]!) / 255
    for (let ink = 0; ink < 3; ink++) rgb[to++] = Math.round((255 - data[from + ink]!) * light)
  }
  return sharp(rgb, { raw: { width: info.width, height: info.height, channels: 3 }, limitInputPixels: false })
}

async function openUpright(file: PictureFile): Promise<Sharp> {
  const { bytes, metadata } = file
  if (isHeic(file)) {
    const { openHeic } = await import('./heic.js')
    return openHeic(bytes, metadata).catch(refuseAsDamaged(file))
  }
  const upright = (await decoderOf(bytes)).autoOrient()
  if (metadata.space === 'cmyk' && !metadata.hasProfile && !metadata.hasAlpha)
    return openPlainInks(upright).catch(refuseAsDamaged(file))
  const picture = upright.toColourspace('srgb')
  // Left to itself, sharp turns a 16-bit picture with a profile into Display P3.
  const isDeep = metadata.space === 'rgb16' && metadata.hasProfile
  return isDeep ? picture.withIccProfile('srgb', { attach: false }) : picture
}

/** Opens any picture of a user's: upright, in 8-bit sRGB, and with its transparency if it has any. */
export async function openPicture(path: string, field: string): Promise<Sharp> {
  const file = await readPictureFile(path, field)
  await requireWhole(file)
  return openUpright(file)
}

/** PNG writers keep a camera's data in text chunks too. */
const CAMERA_COMMENT = /exif|xmp|gps|iptc|raw profile/i

/** Most models open a picture with Pillow, which heeds neither its turn nor its colour profile. */
function suitsModels({ format, metadata }: PictureFile): boolean {
  const { space, depth, hasAlpha, icc, exif, xmp, iptc, comments = [] } = metadata
  // A mask or a depth map is grey, and its reader may want the one channel.
  const isPlainGrey = space === 'b-w' && !hasAlpha
  // A profile's name is in ASCII or in UTF-16.
  const isSrgb = (space === 'srgb' || isPlainGrey) && (!icc || /s\0?R\0?G\0?B/.test(icc.toString('latin1')))
  const hasCameraData =
    Boolean(exif ?? xmp ?? iptc) || comments.some(({ keyword }) => CAMERA_COMMENT.test(keyword))
  return ['PNG', 'JPEG'].includes(format.name) && depth === 'uchar' && isSrgb && !hasCameraData
}

/**
 * A picture as a node gets it: upright, in 8-bit sRGB, as PNG or JPEG, and without camera or GPS data.
 * One that is so already keeps its bytes.
 */
export async function readCleanPicture(
  path: string,
  field: string,
): Promise<Image & { isConverted: boolean }> {
  const file = await readPictureFile(path, field)
  if (suitsModels(file)) {
    await requireWhole(file)
    return { ...asImage(file), isConverted: false }
  }
  const picture = await openUpright(file)
  // A photo would be several times as large as a PNG, and take seconds to write.
  const isPhoto = ['JPEG', 'HEIC'].includes(file.format.name) && !file.metadata.hasAlpha
  const encoder = isPhoto
    ? picture.jpeg({ quality: 95, chromaSubsampling: '4:4:4', optimiseCoding: false })
    : picture.png({ compressionLevel: 3 })
  const bytes = await encoder.toBuffer().catch(refuseAsDamaged(file))
  const [mimeType, extension] = isPhoto ? ['image/jpeg', 'jpg'] : ['image/png', 'png']
  return { bytes, mimeType, extension, isConverted: true }
}
