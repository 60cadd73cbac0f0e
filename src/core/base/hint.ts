/** One of our commands, with its input under the names of its fields. */
export interface Call {
  command: string
  args?: Record<string, string>
  flags?: Record<string, string | number | true>
}

/** Advice as the shell words it, and the calls in it, which MCP spells as tools. */
export interface Hint {
  words: string
  calls?: Call[] | undefined
}

/** `outDir` is `--out-dir`. */
export const flagOf = (field: string) =>
  `--${field.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`

export function spellForShell({ command, args = {}, flags = {} }: Call): string {
  const options = Object.entries(flags).map(([field, value]) =>
    value === true ? flagOf(field) : `${flagOf(field)} ${value}`,
  )
  return `\`${['modly', command, ...Object.values(args), ...options].join(' ')}\``
}

/**
 * For advice that names a command with its arguments: hint`See ${{ command: 'model params', args: { modelId } }}.`
 * A command without any is only a name, and needs no more than a string.
 */
export function hint(texts: TemplateStringsArray, ...parts: (string | Call | Hint)[]): Hint {
  const hints = parts.map((part): Hint => {
    if (typeof part === 'string') return { words: part }
    return 'words' in part ? part : { words: spellForShell(part), calls: [part] }
  })
  return {
    words: texts.map((text, index) => text + (hints[index]?.words ?? '')).join(''),
    calls: hints.flatMap(({ calls = [] }) => calls),
  }
}
