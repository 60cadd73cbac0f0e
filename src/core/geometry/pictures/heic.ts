import decode from 'heic-decode'
import sharp, { type Metadata, type Sharp } from 'sharp'

const ICC_SEGMENT = Buffer.from('\xff\xe2\0\0ICC_PROFILE\0\x01\x01', 'latin1')
const LONGEST_SEGMENT = 0xffff

/** sharp converts only from a profile that is inside a file, and cannot put one there without converting to it. */
function withProfile(jpeg: Buffer, icc: Buffer): Buffer {
  const segment = Buffer.concat([ICC_SEGMENT, icc])
  segment.writeUInt16BE(segment.length - 2, 2)
  return Buffer.concat([jpeg.subarray(0, 2), segment, jpeg.subarray(2)])
}

/** The decoder fills in what is missing without a word. A length below 8 is a box that runs to the file's end. */
function requireWholeBoxes(buffer: Buffer): void {
  for (let at = 0; at + 8 <= buffer.length;) {
    const short = buffer.readUInt32BE(at)
    const length = short === 1 ? Number(buffer.readBigUInt64BE(at + 8)) : short
    if (length < 8) return
    at += length
    if (at > buffer.length) throw new Error('The file ends early.')
  }
}

/** A HEIC photo, upright and in sRGB. An iPhone's is in Display P3, whose numbers look dull if taken for sRGB. */
export async function openHeic(buffer: Buffer, { icc, hasAlpha }: Metadata): Promise<Sharp> {
  requireWholeBoxes(buffer)
  const { data, width, height } = await decode({ buffer })
  const pixels = sharp(data, { raw: { width, height, channels: 4 }, limitInputPixels: false })
  if (hasAlpha) return pixels
  if (!icc || ICC_SEGMENT.length + icc.length > LONGEST_SEGMENT) return pixels.removeAlpha()
  const jpeg = await pixels
    .jpeg({ quality: 100, chromaSubsampling: '4:4:4', optimiseCoding: false })
    .toBuffer()
  return sharp(withProfile(jpeg, icc), { limitInputPixels: false })
}
