/** The words before any `--`, after which nothing is a flag. */
export function flagZone(argv: readonly string[]): readonly string[] {
  return argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv
}

/** The flags that matter even when the rest of the line does not parse. */
export function findGlobalFlags(argv: readonly string[]) {
  const words = flagZone(argv)
  const urls = words.flatMap((word, index) => {
    if (word.startsWith('--api-url=')) return [word.slice('--api-url='.length)]
    return words[index - 1] === '--api-url' && !word.startsWith('--') ? [word] : []
  })
  return {
    json: words.includes('--json'),
    help: words.includes('--help') || words.includes('-h'),
    apiUrl: urls.at(-1),
  }
}

export interface CommandLine {
  /** The leading words, which name a command and may go on into its arguments. */
  words: string[]
  /** The global flags that stood among those words. */
  globals: string[]
  /** Everything from the first other flag on. */
  rest: string[]
}

export function splitCommandLine(argv: readonly string[]): CommandLine {
  const line: CommandLine = { words: [], globals: [], rest: [...argv] }
  for (let word = line.rest[0]; word !== undefined; word = line.rest[0]) {
    if (word === '--api-url')
      line.globals.push(...line.rest.splice(0, line.rest[1]?.startsWith('--') ? 1 : 2))
    else if (/^(--json|--help|-h|--api-url=.*)$/.test(word)) line.globals.push(...line.rest.splice(0, 1))
    else if (word.startsWith('-')) break
    else line.words.push(...line.rest.splice(0, 1))
  }
  return line
}

/** The longest run of leading words that is an id, and the words left over. */
export function matchWords(
  words: string[],
  isId: (id: string) => boolean,
): { id: string; extra: string[] } | undefined {
  for (let length = words.length; length > 0; length--) {
    const id = words.slice(0, length).join(':')
    if (isId(id)) return { id, extra: words.slice(length) }
  }
  return undefined
}

/** The command that the words name. After a topic such as `capabilities`, a further word is a mistyped subcommand. */
export function findCommandIn<Command extends { id: string; args: object; strict?: boolean }>(
  commands: Command[],
  words: string[],
): { command: Command; extra: string[] } | undefined {
  const match = matchWords(words, (typed) => commands.some(({ id }) => id === typed))
  const command = commands.find(({ id }) => id === match?.id)
  if (!match || !command) return undefined
  const takesWords = Object.keys(command.args).length > 0 || command.strict === false
  const isTopic = commands.some(({ id }) => id.startsWith(`${match.id}:`))
  return match.extra.length > 0 && isTopic && !takesWords ? undefined : { command, extra: match.extra }
}
