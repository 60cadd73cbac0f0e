import { linesAround } from './log-lines.js'

export interface Exception {
  /** Such as `torch.OutOfMemoryError`. Null where a program printed only the message. */
  type: string | null
  message: string
}

export interface Frame {
  file: string
  line: number
}

const FRAMES = [
  /File \\?["“]([^"”]{1,500}?)\\?["”], line (\d+)(?:, in \S+)?\s*$/,
  // As the rich library and IPython print them.
  /^(?:│ |File )(\S[^│]{0,500}?\.py):(\d+),? in /,
  // A JavaScript stack.
  /^\s+at (?:.{0,200}\()?((?:[A-Za-z]:\\|\/|file:).{1,500}?\.[cm]?js):(\d+):\d+\)?$/,
]
const MAY_BE_FRAME = /, line \d|\.(?:py|[cm]?js):\d/
/** How the rich library quotes source. */
const NUMBERED_SOURCE = /^│[ ❱>]{1,8}\d+ /
const NAMES_AN_ERROR = /^\s*[\w.]{0,100}(?:Error|Exception)\b/
const TRACEBACK = 'Traceback (most recent call last)'
const CHAINED = /During handling of the above exception|exception was the direct cause of/
const TYPE_ENDING = /(?:Error|Exception|TimeoutExpired|SystemExit|StopIteration)(?::(?!:)|\s*$)/
const LONGEST_TYPE = 120
/** A frame, its source, the marks under that, and a box's lower edge. */
const LONGEST_FRAME = 10
const LONGEST_TRACEBACK = 400
const LONGEST_CHAIN = 8

function readFrame(line: string | undefined): Frame | undefined {
  if (!line || !MAY_BE_FRAME.test(line)) return undefined
  for (const frame of FRAMES) {
    const [, file, number] = frame.exec(line) ?? []
    if (file) return { file, line: Number(number) }
  }
  return undefined
}

const isPythonFrame = (line: string | undefined) =>
  line !== undefined && line.includes(', line ') && readFrame(line) !== undefined

/** Whether the line is a traceback's frame, or the source code that the frame quotes. */
export function isQuotedSource(lines: readonly string[], index: number): boolean {
  const line = lines[index] ?? ''
  if (isPythonFrame(line) || NUMBERED_SOURCE.test(line)) return true
  return /^ {2}|\braise /.test(line) && isPythonFrame(lines[index - 1]) && !NAMES_AN_ERROR.test(line)
}

/** The exception that a line states, after any prefix that a logger put before it. */
export function exceptionAt(lines: readonly string[], index: number): Exception | undefined {
  const line = lines[index] ?? ''
  const ending = TYPE_ENDING.exec(line)
  if (!ending || isQuotedSource(lines, index)) return undefined
  const start = /[\w.]*$/.exec(line.slice(Math.max(0, ending.index - LONGEST_TYPE), ending.index))?.[0] ?? ''
  const message = line.slice(ending.index + ending[0].length).trim()
  if (!start && !message) return undefined
  return { type: start + ending[0].replace(/[:\s]/g, ''), message }
}

/** The frames from `start` on, in steps of 1 or -1, for as long as the traceback lasts. */
function collectFrames(lines: readonly string[], start: number, step: number, firstGap: number): Frame[] {
  const frames: Frame[] = []
  let gap = firstGap
  for (let index = start; gap > 0 && Math.abs(index - start) < LONGEST_TRACEBACK; index += step) {
    const line = lines[index]
    if (line === undefined || exceptionAt(lines, index)?.message.includes(TRACEBACK) === false) break
    if (line.includes(TRACEBACK) && (step < 0 || frames.length > 0)) break
    const frame = readFrame(line)
    if (frame) frames.push(frame)
    gap = frame ? LONGEST_FRAME : gap - 1
  }
  return frames
}

/** The frames of the traceback of the error on this line, the deepest first. */
export function framesOf(lines: readonly string[], index: number): Frame[] {
  const above = collectFrames(lines, index - 1, -1, LONGEST_FRAME).filter(({ file }) => !file.endsWith('js'))
  if (above.length > 0) return above
  // Modly logs a failed run's message first and its traceback after it. So does JavaScript, but deepest first.
  const below = collectFrames(lines, index + 1, 1, 3)
  return below[0]?.file.endsWith('js') ? below : below.reverse()
}

/** The exceptions that led to the one on this line, the first of them first. */
export function chainBehind(lines: readonly string[], index: number): Exception[] {
  const chain: Exception[] = []
  let isChained = false
  for (let at = index - 1; at >= 0 && index - at < LONGEST_TRACEBACK * LONGEST_CHAIN; at--) {
    isChained ||= CHAINED.test(lines[at] ?? '')
    const exception = exceptionAt(lines, at)
    if (!exception) continue
    if (!isChained || chain.length === LONGEST_CHAIN) break
    chain.unshift(exception)
    isChained = false
  }
  return chain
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

/** The line before the traceback of the error on this line, where programs say what the error means to them. */
export function introductionOf(lines: readonly string[], index: number): string {
  const above = linesAround(lines, index - 1, LONGEST_TRACEBACK, 0)
  const header = above.findLastIndex((line, at) => line.includes(TRACEBACK) || exceptionAt(above, at))
  return above[header]?.includes(TRACEBACK) ? linesAround(above, header, 1, 0).join('\n') : ''
}
