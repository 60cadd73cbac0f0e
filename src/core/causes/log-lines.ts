import { LIMITS } from '../base/limits.js'

const LONGEST_LINE = 2000
const OVERLAP = 200
/** In characters: a traceback of some sixty frames. It bounds the work of looking around a line. */
const FARTHEST_REACH = 16_000

// eslint-disable-next-line no-control-regex -- These are the colour and cursor codes to drop.
const TERMINAL_CODES = /\x1b\[[0-9;?]{0,40}[A-Za-z]|\0/g

/** A traceback quoted in JSON or by Python's `repr` arrives as one line with `\n` in it. */
function unescaped(line: string): string[] {
  if (!line.includes('\\n') || !/\\n(?: |[A-Z][a-z]|ERROR|WARNING)/.test(line)) return [line]
  // A doubled backslash is set aside first, since it belongs to a Windows path such as `C:\\new`.
  const plain = line
    .replaceAll('\\\\', '\0')
    .replace(/\\[nr]/g, '\n')
    .replace(/\\(?=["'])/g, '')
  return plain.replaceAll('\\t', ' ').replaceAll('\0', '\\').split('\n')
}

/** The end of a log as plain lines of bounded length. A line that was redrawn gives one line per drawing. */
export function logLines(text: string): string[] {
  const lines: string[] = []
  for (const raw of text
    .slice(-LIMITS.logBytes)
    .replace(TERMINAL_CODES, '')
    .split(/[\r\n]+/)) {
    for (const line of unescaped(raw)) {
      for (let from = 0; from < line.length; from += LONGEST_LINE - OVERLAP) {
        lines.push(line.slice(from, from + LONGEST_LINE))
        if (from + LONGEST_LINE >= line.length) break
      }
    }
  }
  return lines
}

/** How many lines there are next to one, in steps of 1 or -1, before either limit is met. */
function reach(lines: readonly string[], index: number, step: number, mostLines: number): number {
  let count = 0
  for (let size = 0; count < mostLines && size < FARTHEST_REACH; count++) {
    const line = lines[index + (count + 1) * step]
    if (line === undefined) break
    size += line.length
  }
  return count
}

/** The lines from `before` above a line to `after` below it, or fewer if they are very long. */
export function linesAround(
  lines: readonly string[],
  index: number,
  before: number,
  after: number,
): string[] {
  if (index < 0) return []
  return lines.slice(index - reach(lines, index, -1, before), index + reach(lines, index, 1, after) + 1)
}
