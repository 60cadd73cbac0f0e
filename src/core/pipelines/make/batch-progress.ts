import { basename } from 'node:path'

import type { Context, Progress } from '../../base/context.js'
import type { MakeResult } from './result.js'

/** One display for a whole batch: the share that is finished, and how the oldest picture under way is doing. */
export class BatchProgress {
  private readonly underWay = new Set<MakeResult>()
  private finished = 0

  constructor(
    private readonly context: Context,
    private readonly total: number,
  ) {}

  /** Gives the function through which this picture reports. */
  begin(result: MakeResult): (progress: Progress) => void {
    if (this.total === 1) return this.context.progress
    this.underWay.add(result)
    return ({ message, percent = 0 }) => {
      const [oldest] = this.underWay
      if (oldest !== result) return
      this.context.progress({
        message: `[${this.finished + 1}/${this.total}] ${basename(result.image)}: ${message}`,
        percent: (this.finished * 100 + percent) / this.total,
      })
    }
  }

  end(result: MakeResult): void {
    if (!this.underWay.delete(result)) return
    const outcome = result.error ? `failed: ${result.error.message}` : result.status
    this.context.log(`[${++this.finished}/${this.total}] ${basename(result.image)} ${outcome}\n`)
  }
}
