import type { Readable } from 'node:stream'

import type { Context } from '../../base/context.js'
import { LIMITS } from '../../base/limits.js'
import { printable, truncate } from '../../base/text/format.js'
import { isObject, type JsonObject, tryParseJson } from '../../base/text/json.js'

const LONGEST_LABEL = 200
const LONGEST_ERROR = 16_000

export type Verdict = { result: JsonObject } | { error: string }

/** Calls `onLine` for each line. One that outgrows the limit for JSON comes in pieces, so memory stays bounded. */
export function readLines(stream: Readable, onLine: (line: string) => void): void {
  let pending = ''
  const flush = () => {
    if (pending.trim()) onLine(pending.trim())
    pending = ''
  }
  stream.setEncoding('utf8')
  stream.on('data', (text: string) => {
    text.split('\n').forEach((piece, index) => {
      if (index > 0 || pending.length > LIMITS.jsonBytes) flush()
      pending += piece
    })
  })
  stream.on('end', flush)
}

const textOf = (value: unknown) => (typeof value === 'string' ? value : '')

/** Follows what a process extension says, by the desktop's protocol, up to its verdict. */
export class Transcript {
  verdict: Verdict | undefined
  private stderr = ''

  constructor(private readonly context: Context) {}

  /** The end of what the process wrote to stderr, which is the error when it gives no verdict. */
  get lastWords(): string {
    return printable(this.stderr).trim()
  }

  readonly log = (line: string): void => this.context.log(`${line}\n`)

  readonly logError = (line: string): void => {
    this.stderr = `${this.stderr}${line}\n`.slice(-LONGEST_ERROR)
    this.log(line)
  }

  readonly append = (line: string): void => {
    const message = line.startsWith('{') ? tryParseJson(line) : undefined
    if (!isObject(message) || this.verdict) this.log(line)
    else if (message.type === 'progress') this.progress(message)
    else if (message.type === 'done')
      this.verdict = { result: isObject(message.result) ? message.result : {} }
    else if (message.type === 'error') this.fail(message)
    else this.log(message.type === 'log' ? textOf(message.message) : line)
  }

  private progress({ percent, label }: JsonObject): void {
    this.context.progress({
      message: truncate(printable(textOf(label)), LONGEST_LABEL),
      percent: typeof percent === 'number' ? Math.min(Math.max(percent, 0), 100) : undefined,
    })
  }

  private fail({ message, traceback }: JsonObject): void {
    const error = textOf(message).trim() || 'The process reported an error without a message.'
    this.log(textOf(traceback) || error)
    // The traceback has the file and the line.
    const trace = textOf(traceback).trim()
    const whole = trace.includes(error) ? trace.slice(-LONGEST_ERROR) : `${error}\n${trace}`.trim()
    this.verdict = { error: truncate(printable(whole), LONGEST_ERROR) }
  }
}
