import { ModlyError } from '../../core/base/errors.js'

const SIGNALS = ['SIGINT', 'SIGTERM'] as const
const TIDY_UP_MS = 10_000

/**
 * What Ctrl-C does. The first one aborts the built-in commands that are running and lets them tidy up. A plugin
 * that listens for the signal itself has as long as it needs. A second one does not wait.
 */
export class Interruptions {
  hasHappened = false
  private hasGivenUp = false
  private readonly running = new Set<AbortController>()

  /** Each piece of work has its own signal, so that a plugin can still run commands while it tidies up. */
  async abortable<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const controller = new AbortController()
    if (this.hasGivenUp) controller.abort()
    this.running.add(controller)
    try {
      return await work(controller.signal)
    } finally {
      this.running.delete(controller)
    }
  }

  /** Gives the work's result, or throws INTERRUPTED once it is no longer waited for. */
  watch<T>(work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let isWatching = true
      const stopWatching = () => {
        isWatching = false
        for (const name of SIGNALS) process.off(name, interrupt)
      }
      const giveUp = () => {
        this.hasGivenUp = true
        reject(new ModlyError('INTERRUPTED', 'Interrupted.'))
      }
      const interrupt = (name: NodeJS.Signals) => {
        const pluginListens = process.listenerCount(name) > 0
        if (this.hasHappened || (!pluginListens && this.running.size === 0)) giveUp()
        else if (!pluginListens) setTimeout(giveUp, TIDY_UP_MS).unref()
        this.hasHappened = true
        for (const controller of this.running) controller.abort()
        // Spinners and prompts end the process only if they find no other listener, so this one returns after them.
        process.nextTick(() => isWatching && process.once(name, interrupt))
      }
      for (const name of SIGNALS) process.once(name, interrupt)
      work().finally(stopWatching).then(resolve, reject)
    })
  }
}
