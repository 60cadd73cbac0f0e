import type { Context, Warning } from '../context.js'

/** A context whose warnings are also kept in a list, for a result that has its own `warnings`. */
export function keepingWarnings(outer: Context): { context: Context; warnings: Warning[] } {
  const warnings: Warning[] = []
  const warn = (warning: Warning) => {
    if (!warnings.some(({ message }) => message === warning.message)) warnings.push(warning)
    outer.warn(warning)
  }
  return { context: { ...outer, warn }, warnings }
}
