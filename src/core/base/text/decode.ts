import { isUtf8 } from 'node:buffer'

export interface DecodedText {
  text: string
  /** `unknown` is a legacy code page or damage; its odd bytes become U+FFFD in `text`. */
  encoding: 'utf-8' | 'utf-16le' | 'utf-16be' | 'unknown'
  hasBom: boolean
}

/** Mostly-ASCII UTF-16 has a zero in every other byte, which tells its order without a BOM. */
function guessUtf16(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const pairs = Math.min(bytes.length, 1024) >> 1
  let zeroFirst = 0
  let zeroSecond = 0
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[pair * 2] === 0) zeroFirst++
    if (bytes[pair * 2 + 1] === 0) zeroSecond++
  }
  if (zeroSecond > pairs / 2 && zeroFirst < zeroSecond / 4) return 'utf-16le'
  if (zeroFirst > pairs / 2 && zeroSecond < zeroFirst / 4) return 'utf-16be'
  return undefined
}

function markedEncoding(bytes: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | undefined {
  const start = bytes.toString('hex', 0, 3)
  if (start === 'efbbbf') return 'utf-8'
  if (start.startsWith('fffe')) return 'utf-16le'
  return start.startsWith('feff') ? 'utf-16be' : undefined
}

/** Decodes a text file that a person saved, dropping any BOM. */
export function decodeText(bytes: Buffer): DecodedText {
  const marked = markedEncoding(bytes)
  const encoding = marked ?? guessUtf16(bytes) ?? 'utf-8'
  return {
    text: new TextDecoder(encoding).decode(bytes),
    encoding: encoding === 'utf-8' && !isUtf8(bytes) ? 'unknown' : encoding,
    hasBom: marked !== undefined,
  }
}
