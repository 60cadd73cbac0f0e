import { LIMITS } from '../base/limits.js'

const LONGEST_LINE = 2000
const OVERLAP = 200

// eslint-disable-next-line no-control-regex -- These are the colour and cursor codes to drop.
const TERMINAL_CODES = /\x1b\[[0-9;?]{0,40}[A-Za-z]|\0/g
const FRAME = /File \\?"([^"]{1,500}?)\\?", line \d+(?:, in \S+)?\s*$/
/** How the rich library quotes source. */
const NUMBERED_SOURCE = /^│[ ❱>]{1,8}\d+ /
const NAMES_AN_ERROR = /^\s*[\w.]{0,100}(?:Error|Exception)\b/
const TRACEBACK = 'Traceback (most recent call last)'
const CHAINED = /During handling of the above exception|exception was the direct cause of/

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

/** The file that a line of a Python traceback points at. */
function frameFile(line: string | undefined): string | undefined {
  return line?.includes('", line ') ? FRAME.exec(line)?.[1] : undefined
}

/** Whether the line is a traceback's frame, or the source code that the frame quotes. */
export function isQuotedSource(lines: readonly string[], index: number): boolean {
  const line = lines[index] ?? ''
  if (frameFile(line) || NUMBERED_SOURCE.test(line)) return true
  return Boolean(frameFile(lines[index - 1])) && /^ {2}|\braise /.test(line) && !NAMES_AN_ERROR.test(line)
}

/** The file in which the error on this line was raised, where a traceback shows it. */
export function raisedIn(lines: readonly string[], index: number): string | undefined {
  const above = lines.slice(Math.max(0, index - 6), index)
  const below = lines.slice(index + 1, index + 80)
  // Modly logs a failed run's message first, and its traceback after it.
  if (!below[0]?.includes(TRACEBACK) || above.some(frameFile)) return above.map(frameFile).findLast(Boolean)
  const end = below.findIndex((line) => NAMES_AN_ERROR.test(line))
  return below.slice(0, end).map(frameFile).findLast(Boolean)
}

const SAME_BURST = 3

/** Whether two lines tell of one failure: they are close together, or only chained tracebacks lie between them. */
export function isSameFailure(lines: readonly string[], first: number, second: number): boolean {
  let isChained = false
  for (let index = first + 1; index < second; index++) {
    const line = lines[index] ?? ''
    if (CHAINED.test(line)) isChained = true
    else if (line.includes(TRACEBACK) && index > first + 1 && !CHAINED.test(lines[index - 1] ?? ''))
      return false
  }
  return isChained || second - first <= SAME_BURST
}
