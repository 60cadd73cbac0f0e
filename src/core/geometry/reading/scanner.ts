import { isUtf8 } from 'node:buffer'

import type { ModlyError } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import { cutShort, malformed } from '../problems.js'
import { ByteReader } from './byte-reader.js'

const LF = 10
const CR = 13
const SPACE = 32
const HASH = 35
const MINUS = 45
const DOT = 46
const SLASH = 47
const ZERO = 48
const BACKSLASH = 92
const LONGEST_WORD = 512
const LONGEST_NAME = 4096
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`))

/** Reads the words and numbers of a text format without making a string of each line. */
export class Scanner extends ByteReader {
  private line = 1

  /** Passes over blanks, and says whether the line has more before its end or a comment. */
  hasMoreOnLine(): boolean {
    while (this.has(3) || this.at < this.end) {
      const byte = this.bytes[this.at]!
      if (byte === BACKSLASH && this.isLineEnd(this.at + 1)) this.skipLine()
      else if (byte > SPACE || byte === LF || byte === CR) return byte > SPACE && byte !== HASH
      else this.at++
    }
    return false
  }

  /** Moves to the next word on any line, and says whether there is one. */
  hasMore(): boolean {
    while (!this.hasMoreOnLine()) {
      if (!this.has(1)) return false
      this.skipLine()
    }
    return true
  }

  skipLine(): void {
    while (this.has(1) && !this.isLineEnd(this.at)) this.at++
    if (!this.has(1)) return
    if (this.bytes[this.at++] === CR && this.has(1) && this.bytes[this.at] === LF) this.at++
    this.line++
  }

  /** The next word on this line in lower case, or '' if there is none. */
  word(): string {
    if (!this.hasMoreOnLine()) return ''
    this.has(LONGEST_WORD)
    const stop = Math.min(this.end, this.at + LONGEST_WORD)
    let word = ''
    for (; this.at < stop && this.bytes[this.at]! > SPACE; this.at++) {
      const byte = this.bytes[this.at]!
      word += String.fromCharCode(byte >= 65 && byte <= 90 ? byte + 32 : byte)
    }
    return word
  }

  /** The rest of the line, as written. */
  rest(): string {
    this.has(LONGEST_NAME)
    const start = this.at
    while (this.at < Math.min(this.end, start + LONGEST_NAME) && !this.isLineEnd(this.at)) this.at++
    const name = this.bytes.subarray(start, this.at)
    // The format names no encoding, and 3ds Max writes Windows's own.
    return name.toString(isUtf8(name) ? 'utf8' : 'latin1').trim()
  }

  /** The next number on this line. It ends at a blank or a slash. */
  number(): number {
    if (!this.hasMoreOnLine()) throw this.problem('a number is missing')
    this.has(LONGEST_WORD)
    const { bytes, at: start } = this
    const stop = Math.min(this.end, start + LONGEST_WORD)
    const sign = bytes[start] === MINUS ? -1 : 1
    let digits = 0
    let value = 0
    let point = -1
    let isPlain = true
    let at = sign < 0 ? start + 1 : start
    for (; at < stop; at++) {
      const byte = bytes[at]!
      if (byte >= ZERO && byte <= ZERO + 9) {
        value = value * 10 + (byte - ZERO)
        digits++
      } else if (byte === DOT && point < 0) point = digits
      else if (byte <= SPACE || byte === SLASH || byte === HASH || byte === BACKSLASH) break
      else isPlain = false
    }
    this.at = at
    if (!isPlain || digits === 0 || digits > 22)
      return this.unusualNumber(bytes.toString('latin1', start, at))
    return (sign * value) / POWERS_OF_TEN[point < 0 ? 0 : digits - point]!
  }

  /** Passes over a slash, if one is next. */
  takeSlash(): boolean {
    if (!this.has(1) || this.bytes[this.at] !== SLASH) return false
    this.at++
    return true
  }

  /** Whether a number follows at once, with no blank or slash before it. */
  touchesNumber(): boolean {
    return this.has(1) && this.bytes[this.at]! > SPACE && this.bytes[this.at] !== SLASH
  }

  /** A fault at the very end of a file means that the file was cut there. */
  problem(evidence: string): ModlyError {
    const { path } = this.source
    return this.has(1)
      ? malformed(path, `on line ${this.line}, ${evidence}`)
      : cutShort(path, `it ends on line ${this.line}, where ${evidence}`)
  }

  private isLineEnd(at: number): boolean {
    return at < this.end && (this.bytes[at] === LF || this.bytes[at] === CR)
  }

  private unusualNumber(text: string): number {
    const value = text === '' ? NaN : Number(text)
    if (!Number.isNaN(value) || /^[-+]?(nan|inf)/i.test(text)) return value
    const advice = /^-?\d+,\d+$/.test(text) ? ' (decimals need a point, not a comma)' : ''
    throw this.problem(`"${truncate(text, 30)}" is not a number${advice}`)
  }
}
