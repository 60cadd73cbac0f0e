import { createReadStream } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'

import { invalid, messageOf, type ModlyError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { statUserFile } from '../../base/system/files.js'
import { IMAGE_FORMATS, type ImageFormat, imageFormatOf, lookalikeOf } from './formats.js'
import type { HeaderReader } from './headers.js'

interface Size {
  width: number
  height: number
}

/** Its size is the stored one, before any EXIF turn. */
export interface Image extends Size {
  bytes: Buffer
  mimeType: string
  /** The usual one for its real format, without the dot. */
  extension: string
}

interface Source {
  path: string
  field: string
}

/** Holds the header of nearly every picture, with a camera's metadata before it. */
const HEAD_BYTES = 1 << 20
const FETCH_AGAIN = 'Download or save the picture again.'

function refusal({ path, field }: Source, reason: string, problem: string, hint: string): ModlyError {
  return invalid(`${path} ${problem}.`, { field, reason, path, hint })
}

function notAnImage(source: Source, bytes: Buffer): ModlyError {
  const names = IMAGE_FORMATS.map(({ name }) => name).join(', ')
  const lookalike = lookalikeOf(bytes)
  const problem = lookalike ? `is ${lookalike.what}, not an image that can be used` : 'is not an image'
  return refusal(source, 'not_an_image', problem, lookalike?.hint ?? `Use one of these formats: ${names}.`)
}

function checkPixelLimit(source: Source, { width, height }: Size): void {
  const limit = LIMITS.imagePixels
  if (width * height <= limit) return
  const problem = `is ${width} × ${height} pixels, over the limit of ${limit / 1e6} megapixels`
  const hint = 'Scale the picture down; 2,000 pixels a side is plenty.'
  throw refusal(source, 'too_many_pixels', problem, hint).with({ details: { width, height, limit } })
}

function measureByHeader(source: Source, bytes: Buffer, name: string, readHeader: HeaderReader): Size {
  try {
    const header = readHeader(bytes)
    if (!header?.width || !header.height) {
      throw refusal(source, 'damaged_image', `is a damaged ${name} image`, FETCH_AGAIN)
    }
    if (header.isWhole()) return header
  } catch (error) {
    if (!(error instanceof RangeError)) throw error
  }
  throw refusal(source, 'truncated_image', `is cut short: the ${name} image is truncated`, FETCH_AGAIN)
}

async function measureByDecoding(source: Source, bytes: Buffer, { name }: ImageFormat): Promise<Size> {
  const { default: sharp } = await import('sharp')
  const damaged = (error: unknown) => {
    const problem = `is a ${name} image that is cut short or damaged`
    throw refusal(source, 'damaged_image', problem, FETCH_AGAIN).with({
      details: { cause: messageOf(error) },
    })
  }
  const image = sharp(bytes, { limitInputPixels: false, failOn: 'error' })
  const size = await image.metadata().catch(damaged)
  checkPixelLimit(source, size)
  await image.resize(8, 8, { fit: 'fill' }).raw().toBuffer().catch(damaged)
  return size
}

/** Refuses what a file's first bytes rule out, so that a large one is not read for nothing. */
function recognise(source: Source, head: Buffer): ImageFormat {
  if (head.length === 0) throw refusal(source, 'empty_file', 'is empty', FETCH_AGAIN)
  const format = imageFormatOf(head)
  if (!format) throw notAnImage(source, head)
  try {
    const header = format.readHeader?.(head)
    if (header) checkPixelLimit(source, header)
  } catch (error) {
    if (!(error instanceof RangeError)) throw error
  }
  return format
}

/** Reads the picture at an absolute path, recognised by content. `field` names the input in an error's details. */
export async function readImage(path: string, field: string): Promise<Image> {
  const source = { path, field }
  const { size } = await statUserFile(path, { field, maxBytes: LIMITS.imageBytes })
  if (size > HEAD_BYTES) recognise(source, await buffer(createReadStream(path, { end: HEAD_BYTES - 1 })))
  const bytes = await readFile(path)
  const format = recognise(source, bytes)

  const { width, height } = format.readHeader
    ? measureByHeader(source, bytes, format.name, format.readHeader)
    : await measureByDecoding(source, bytes, format)
  return { bytes, mimeType: format.mimeType, extension: format.extensions[0], width, height }
}
