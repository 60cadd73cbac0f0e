import type { Context, Warning } from '../base/context.js'
import { toModlyError } from '../base/errors.js'

/** A context whose warnings are also kept in a list, for a result that has its own `warnings`. */
export function keepingWarnings(outer: Context): { context: Context; warnings: Warning[] } {
  const warnings: Warning[] = []
  const warn = (warning: Warning) => {
    if (!warnings.some(({ message }) => message === warning.message)) warnings.push(warning)
    outer.warn(warning)
  }
  return { context: { ...outer, warn }, warnings }
}

/** Tidying that fails must not turn a finished change into an error, or hide the error of one that failed. */
export async function tidyUp<T>(context: Context, work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work()
  } catch (error) {
    const { code, message } = toModlyError(error)
    context.warn({ code, message: `${message} The next \`modly ext\` command tries to finish tidying up.` })
    return undefined
  }
}

/** A fault often ends in a program's own words, which have no full stop. */
export const asSentence = (text: string) => (text.endsWith('.') ? text : `${text}.`)
