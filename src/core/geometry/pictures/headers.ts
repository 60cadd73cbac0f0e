/** What a picture's own structure tells without decoding it. Reading past the end throws a RangeError. */
export interface ImageHeader {
  width: number
  height: number
  /** Whether the file goes on to the end that its format promises. */
  isWhole: () => boolean
}

/** Gives undefined where the bytes make no sense in that format. */
export type HeaderReader = (bytes: Buffer) => ImageHeader | undefined

/** The four letters at an offset. */
function tagAt(bytes: Buffer, offset: number): string {
  if (offset + 4 > bytes.length) throw new RangeError('The file ends early.')
  return bytes.toString('latin1', offset, offset + 4)
}

export const readPngHeader: HeaderReader = (bytes) => {
  if (tagAt(bytes, 12) !== 'IHDR') return undefined
  const isWhole = () => {
    let hasPixels = false
    for (let chunk = 8; ; chunk += 12 + bytes.readUInt32BE(chunk)) {
      const type = tagAt(bytes, chunk + 4)
      if (type === 'IEND') return hasPixels
      hasPixels ||= type === 'IDAT'
    }
  }
  return { width: bytes.readUInt32BE(16), height: bytes.readUInt32BE(20), isWhole }
}

const JPEG_START_OF_SCAN = 0xda
const JPEG_END = Buffer.from([0xff, 0xd9])
const isJpegFrame = (marker: number) => (marker & 0xf0) === 0xc0 && ![0xc4, 0xc8, 0xcc].includes(marker)

export const readJpegHeader: HeaderReader = (bytes) => {
  let size: { width: number; height: number } | undefined
  for (let at = 2; ; at += 2 + bytes.readUInt16BE(at + 2)) {
    // Encoders may pad between segments, and decoders skip whatever is not a marker.
    while (bytes.readUInt8(at) !== 0xff || [0, 0xff].includes(bytes.readUInt8(at + 1))) at++
    const marker = bytes.readUInt8(at + 1)
    if (isJpegFrame(marker)) size = { height: bytes.readUInt16BE(at + 5), width: bytes.readUInt16BE(at + 7) }
    // The search starts at the scan, because an embedded thumbnail has an end marker of its own.
    if (marker === JPEG_START_OF_SCAN) return size && { ...size, isWhole: () => bytes.includes(JPEG_END, at) }
  }
}

export const readWebpHeader: HeaderReader = (bytes) => {
  const sized = (width: number, height: number) => ({
    width,
    height,
    isWhole: () => bytes.length >= 8 + bytes.readUInt32LE(4),
  })
  switch (tagAt(bytes, 12)) {
    case 'VP8X':
      return sized(bytes.readUIntLE(24, 3) + 1, bytes.readUIntLE(27, 3) + 1)
    case 'VP8L':
      return sized((bytes.readUInt32LE(21) & 0x3fff) + 1, ((bytes.readUInt32LE(21) >> 14) & 0x3fff) + 1)
    case 'VP8 ':
      return sized(bytes.readUInt16LE(26) & 0x3fff, bytes.readUInt16LE(28) & 0x3fff)
    default:
      return undefined
  }
}

const GIF_EXTENSION = 0x21

/** Only the first frame of a GIF is ever used, so only that must be whole. */
export const readGifHeader: HeaderReader = (bytes) => {
  const paletteLength = (flags: number) => (flags & 0x80 ? 6 << (flags & 7) : 0)
  const afterBlocks = (start: number) => {
    let at = start
    while (bytes.readUInt8(at) !== 0) at += 1 + bytes.readUInt8(at)
    return at + 1
  }
  const isWhole = () => {
    let at = 13 + paletteLength(bytes.readUInt8(10))
    while (bytes.readUInt8(at) === GIF_EXTENSION) at = afterBlocks(at + 2)
    return afterBlocks(at + 11 + paletteLength(bytes.readUInt8(at + 9))) <= bytes.length
  }
  return { width: bytes.readUInt16LE(6), height: bytes.readUInt16LE(8), isWhole }
}
