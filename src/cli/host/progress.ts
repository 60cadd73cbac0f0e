import type { createLogUpdate } from 'log-update'

import type { Progress } from '../../core/base/context.js'
import type { Environment } from '../../core/base/settings.js'
import { truncate } from '../../core/base/text/format.js'
import { isLiveTerminal, paint, safe } from './terminal.js'

const BAR_WIDTH = 20
const LONGEST_HELD_LOG = 64 * 1024

/** Progress and live logs on stderr: one redrawn bar on a terminal, and a line per change off one. */
export class ProgressDisplay {
  hasStarted = false
  private shown = ''
  private isBarDrawn = false
  private unfinishedLog = ''
  private live: ReturnType<typeof createLogUpdate> | undefined

  constructor(private readonly env: Environment) {}

  /** Loads what draws on a terminal, if there is one. Until then, progress is plain lines. */
  async open(): Promise<void> {
    if (!isLiveTerminal(this.env)) return
    const { createLogUpdate } = await import('log-update')
    // A terminal that was never given a size reports 0 rows, in which the library would draw nothing.
    const screen = process.stderr
    screen.rows ||= 24
    screen.columns ||= 80
    this.live ??= createLogUpdate(screen, { showCursor: true })
  }

  readonly update = ({ message, percent }: Progress): void => {
    const whole = percent === undefined ? undefined : Math.max(0, Math.min(100, Math.floor(percent)))
    const line = `${whole === undefined ? '' : `${String(whole).padStart(3)}% `}${safe(message).replace(/\s+/g, ' ')}`
    if (line === this.shown) return
    this.shown = line
    this.hasStarted = true
    if (!this.live) {
      process.stderr.write(`${line}\n`)
      return
    }
    const filled = Math.round(((whole ?? 0) / 100) * BAR_WIDTH)
    const bar =
      whole === undefined
        ? ''
        : `${paint('cyan', '█'.repeat(filled), this.env)}${'░'.repeat(BAR_WIDTH - filled)} `
    const room = Math.max(10, process.stderr.columns - BAR_WIDTH - 2)
    this.live(`${bar}${truncate(line, room)}`)
    this.isBarDrawn = true
  }

  /** Whole lines only, so that a secret split between two chunks is still masked. */
  readonly log = (text: string): void => {
    const pending = (this.unfinishedLog + text).replace(/\r\n|\r(?!$)/g, '\n')
    const end = pending.length > LONGEST_HELD_LOG ? pending.length : pending.lastIndexOf('\n') + 1
    this.unfinishedLog = pending.slice(end)
    if (end === 0) return
    this.clearBar()
    process.stderr.write(safe(pending.slice(0, end)))
  }

  /** Leaves the cursor on a clean line. */
  readonly finish = (): void => {
    if (this.unfinishedLog) this.log('\n')
    this.clearBar()
  }

  private clearBar(): void {
    if (!this.isBarDrawn) return
    this.live?.clear()
    this.isBarDrawn = false
    this.shown = ''
  }
}
