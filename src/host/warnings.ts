import type { Warning } from '../core/base/context.js'

/** Gathers a command's warnings, each once, and adds them to its data. */
export class WarningList {
  private readonly byMessage = new Map<string, Warning>()

  constructor(private readonly onNew?: (warning: Warning) => void) {}

  readonly add = (warning: Warning): void => {
    if (!this.byMessage.has(warning.message)) this.onNew?.(warning)
    this.byMessage.set(warning.message, warning)
  }

  addTo(data: object): object {
    if (this.byMessage.size === 0) return data
    if (!('warnings' in data) || !Array.isArray(data.warnings))
      return { ...data, warnings: [...this.byMessage.values()] }
    // A result that defines its own list keeps that list's form, which is strings.
    const earlier = data.warnings as unknown[]
    const added = typeof earlier[0] === 'object' ? this.byMessage.values() : this.byMessage.keys()
    return { ...data, warnings: [...earlier, ...added] }
  }
}
