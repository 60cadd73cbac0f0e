import { commandLine, kebabCase } from './text/format.js'

/** One of our commands, with its input under the names of its fields. */
export interface Call {
  command: string
  args?: Record<string, string>
  flags?: Record<string, string | number | true>
}

/**
 * Advice as the shell words it, and the calls in it, which MCP spells as tools.
 * An error and its report have this shape, so `hint: error` passes its advice on whole.
 */
export interface Hint {
  hint: string
  calls?: Call[] | undefined
}

export const flagOf = (field: string) => `--${kebabCase(field)}`

const PLACEHOLDER = /^<[a-z ]+>$/
const quoted = (value: string | number) =>
  PLACEHOLDER.test(`${value}`) ? value : commandLine([`${value}`], process.platform)

export function spellForShell({ command, args = {}, flags = {} }: Call): string {
  const options = Object.entries(flags).map(([field, value]) =>
    value === true ? flagOf(field) : `${flagOf(field)} ${quoted(value)}`,
  )
  return `\`${['modly', command, ...Object.values(args).map(quoted), ...options].join(' ')}\``
}

/**
 * For advice that names a command with its arguments: hint`See ${{ command: 'model params', args: { modelId } }}.`
 * A command without any is only a name, and needs no more than a string.
 */
export function hint(texts: TemplateStringsArray, ...parts: (string | Call | Hint)[]): Hint {
  const hints = parts.map((part): Hint => {
    if (typeof part === 'string') return { hint: part }
    return 'hint' in part ? part : { hint: spellForShell(part), calls: [part] }
  })
  return {
    hint: texts.map((text, index) => text + (hints[index]?.hint ?? '')).join(''),
    calls: hints.flatMap(({ calls = [] }) => calls),
  }
}

/** Whether this key of an envelope holds the calls of a `hint` or a `fix`. They are for spelling it, and are never shown. */
export function holdsCalls(owner: object, key: string, value: unknown): value is Call[] {
  if (key !== 'calls' || !('hint' in owner || 'fix' in owner) || !Array.isArray(value)) return false
  return value.every((call: Partial<Call> | null) => typeof call?.command === 'string')
}
