import { appendFile } from 'node:fs/promises'

import type { Context } from '../../base/context.js'
import { toModlyError } from '../../base/errors.js'
import { maskText } from '../../base/text/secrets.js'
import { type Journal, writeJournal } from './journal.js'

const KEPT_CHARACTERS = 256 * 1024
const LONGEST_HELD_LINE = 64 * 1024
const SAVE_EVERY_MS = 500

type Stream = 'stdout' | 'stderr'

/** Takes a running setup's output to the screen, the log and the journal, with secrets masked. */
export class SetupRecorder {
  /** The end of the current attempt's output. */
  output = { stdout: '', stderr: '', both: '' }
  private readonly heldBack = { stdout: '', stderr: '' }
  private writes = Promise.resolve()
  private saveTimer: NodeJS.Timeout | undefined

  constructor(
    private readonly context: Context,
    private readonly folder: string,
    readonly journal: Journal & { logPath: string },
  ) {
    this.append('')
  }

  readonly record = (stream: Stream, text: string): void => {
    const bytes = Buffer.byteLength(text)
    this.journal[`${stream}Bytes`] += bytes
    this.journal.totalBytes += bytes
    this.journal.lastOutputAt = Date.now()
    this.saveTimer ??= setTimeout(() => this.update({}), SAVE_EVERY_MS)

    // Whole lines only, so that a secret split between two chunks is still masked.
    const pending = this.heldBack[stream] + text
    const lineEnd = Math.max(pending.lastIndexOf('\n'), pending.lastIndexOf('\r')) + 1
    this.release(stream, pending, pending.length > LONGEST_HELD_LINE ? pending.length : lineEnd)
  }

  /** Passes on last lines that had no line end. */
  flush(): void {
    for (const stream of ['stdout', 'stderr'] as const) this.release(stream, this.heldBack[stream], Infinity)
  }

  update(changes: Partial<Journal>): void {
    clearTimeout(this.saveTimer)
    this.saveTimer = undefined
    const snapshot = { ...Object.assign(this.journal, changes) }
    this.enqueue(() => writeJournal(this.folder, snapshot))
  }

  /** Resolves when all is on disk. Only this write may fail the setup, whose outcome would be lost. */
  async finish(ending: Partial<Journal>): Promise<void> {
    clearTimeout(this.saveTimer)
    await this.writes
    await writeJournal(this.folder, Object.assign(this.journal, ending))
  }

  private release(stream: Stream, pending: string, end: number): void {
    this.heldBack[stream] = pending.slice(end)
    const text = maskText(pending.slice(0, end))
    if (!text) return
    for (const key of [stream, 'both'] as const)
      this.output[key] = (this.output[key] + text).slice(-KEPT_CHARACTERS)
    this.context.log(text)
    this.append(text)
  }

  private append(text: string): void {
    this.enqueue(() => appendFile(this.journal.logPath, text, { mode: 0o600 }))
  }

  /** A write that fails, on a full disk say, must not end an hour's setup or hide its own error. */
  private enqueue(write: () => Promise<void>): void {
    this.writes = this.writes.then(write).catch((error: unknown) => {
      const { code, message } = toModlyError(error)
      this.context.warn({ code, message: `The setup's log or journal is incomplete. ${message}` })
    })
  }
}
