import type { Progress } from '../core/base/context.js'
import type { Environment } from '../core/base/settings.js'
import { truncate } from '../core/base/text/format.js'
import { isLiveTerminal, paint, safe } from './terminal.js'

const BAR_WIDTH = 20
const CLEAR_LINE = '\r\x1b[2K'
const LONGEST_HELD_LOG = 64 * 1024

/** Progress and live logs on stderr: one redrawn bar on a terminal, and a line per change off one. */
export class ProgressDisplay {
  hasStarted = false
  private shown = ''
  private isBarDrawn = false
  private unfinishedLog = ''

  constructor(private readonly env: Environment) {}

  readonly update = ({ message, percent }: Progress): void => {
    const whole = percent === undefined ? undefined : Math.max(0, Math.min(100, Math.floor(percent)))
    const line = `${whole === undefined ? '' : `${String(whole).padStart(3)}% `}${safe(message).replace(/\s+/g, ' ')}`
    if (line === this.shown) return
    this.shown = line
    this.hasStarted = true
    if (!isLiveTerminal(this.env)) {
      process.stderr.write(`${line}\n`)
      return
    }
    const filled = Math.round(((whole ?? 0) / 100) * BAR_WIDTH)
    const bar =
      whole === undefined
        ? ''
        : `${paint('cyan', '█'.repeat(filled), this.env)}${'░'.repeat(BAR_WIDTH - filled)} `
    const room = Math.max(10, (process.stderr.columns || 80) - BAR_WIDTH - 2)
    process.stderr.write(`${CLEAR_LINE}${bar}${truncate(line, room)}`)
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
    process.stderr.write(CLEAR_LINE)
    this.isBarDrawn = false
    this.shown = ''
  }
}
