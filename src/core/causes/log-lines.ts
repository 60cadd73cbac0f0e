import { LIMITS } from '../base/limits.js'

const LONGEST_LINE = 2000
const OVERLAP = 200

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

/** The lines from `before` above a line to `after` below it. */
export function linesAround(
  lines: readonly string[],
  index: number,
  before: number,
  after: number,
): string[] {
  return lines.slice(Math.max(0, index - before), index + after + 1)
}
