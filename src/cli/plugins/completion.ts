import { join } from 'node:path'

import type { Config } from '@oclif/core/config'

import { writeAtomically } from '../../core/base/system/atomic-write.js'
import { commandLine, printable } from '../../core/base/text/format.js'

export const completionFolder = ({ cacheDir }: Config) => join(cacheDir, 'autocomplete')

const quoted = (text: string) => commandLine([text], 'linux')

/** Each word with its description, which only zsh shows. */
type Choices = Map<string, string>

/** What may follow each run of words: subcommands after `mesh`, flags after `mesh export -`, values after a flag. */
function choicesByLine(config: Config): Map<string, Choices> {
  const choices = new Map<string, Choices>()
  const offer = (line: string[], words: readonly string[], description = '') => {
    const key = ['modly', ...line].join(' ')
    const summary = printable(description.replace(/<%= config\.bin %>/g, config.bin)).split('\n')[0] ?? ''
    choices.set(key, new Map([...(choices.get(key) ?? []), ...words.map((word) => [word, summary] as const)]))
  }
  offer(['-'], ['--help', '--version', '--json', '--api-url'])
  offer(['--api-url'], [])
  for (const { id, flags, args } of config.commands.filter(({ hidden }) => !hidden)) {
    const words = id.split(':')
    words.forEach((word, depth) => {
      const topic = config.findTopic(words.slice(0, depth + 1).join(':'))
      offer(words.slice(0, depth), [word], topic?.description)
    })
    offer(words, Object.values(args)[0]?.options ?? [])
    offer([...words, '-'], ['--help'])
    for (const [name, flag] of Object.entries(flags).filter(([, { hidden }]) => !hidden)) {
      offer([...words, '-'], [`--${name}`], flag.summary ?? flag.description)
      if (flag.type !== 'option') continue
      for (const spelling of [`--${name}`, ...(flag.char ? [`-${flag.char}`] : [])])
        offer([...words, spelling], flag.options ?? [])
    }
  }
  return choices
}

/** A shell function that sets `choices` for a line, and fails for a line that it does not know. */
function lookUpFunction(config: Config, format: (choices: Choices) => string): string {
  const cases = [...choicesByLine(config)].map(
    ([line, choices]) => `    ${quoted(line)}) choices=${format(choices)} ;;`,
  )
  return `_modly_choices() {
  case $1 in
${cases.join('\n')}
    *) return 1 ;;
  esac
}`
}

function zshScript(config: Config): string {
  const entry = ([word, description]: [string, string]) =>
    quoted(`${word.replaceAll(':', '\\:')}${description && `:${description}`}`)
  return `#compdef modly

${lookUpFunction(config, (choices) => `(${[...choices].map(entry).join(' ')})`)}

_modly() {
  local line=modly previous=\${words[CURRENT-1]} word
  local -a choices
  for word in "\${(@)words[2,CURRENT-1]}"; do
    [[ $word == -* || $line$word == modlyhelp ]] && continue
    _modly_choices "$line $word" && line="$line $word"
  done
  choices=()
  if compset -P 1 '--*='; then
    _modly_choices "$line \${IPREFIX%=}"
  elif [[ $PREFIX == -* ]]; then
    _modly_choices "$line -"
  else
    [[ $previous == -* ]] && _modly_choices "$line $previous" || _modly_choices "$line"
  fi
  if (( $#choices )); then _describe modly choices; else _files; fi
}

_modly "$@"
`
}

/** It keeps to bash 3.2, which macOS ships. With nothing to offer, bash completes file names. */
function bashScript(config: Config): string {
  return `${lookUpFunction(config, (choices) => quoted([...choices.keys()].join(' ')))}

_modly_autocomplete() {
  local current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} line=modly choices= word
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ $word == -* || $line$word == modlyhelp ]] && continue
    _modly_choices "$line $word" && line="$line $word"
  done
  [[ $previous == = ]] && previous=\${COMP_WORDS[COMP_CWORD-2]}
  [[ $current == = ]] && current=
  choices=
  if [[ $current == -* ]]; then
    _modly_choices "$line -"
  else
    [[ $previous == -* ]] && _modly_choices "$line $previous" || _modly_choices "$line"
  fi
  COMPREPLY=($(compgen -W "$choices" -- "$current"))
}

complete -o default -F _modly_autocomplete modly
`
}

/** The line for a shell's start-up file. */
function setupLine(config: Config, shell: string): string {
  const name = `MODLY_AC_${shell.toUpperCase()}_SETUP_PATH`
  const path = quoted(join(completionFolder(config), `${shell}_setup`))
  return `\n${name}=${path} && test -f "$${name}" && source "$${name}"; # modly autocomplete setup\n`
}

/**
 * Runs one of oclif's `autocomplete` commands, then mends what it leaves: paths that break at a space, and
 * functions that complete no argument's values, and nothing after `help` or a leading flag.
 */
export async function runCompletionCommand(config: Config, id: string, argv: string[]): Promise<void> {
  const [shell = config.shell] = argv
  if (id === 'autocomplete:script' && ['bash', 'zsh'].includes(shell))
    process.stdout.write(setupLine(config, shell))
  else await config.runCommand(id, argv)
  if (id === 'autocomplete:script') await config.runCommand('autocomplete:create')

  const folder = completionFolder(config)
  const files = {
    'functions/bash/modly.bash': bashScript(config),
    'functions/zsh/_modly': zshScript(config),
    bash_setup: `source ${quoted(join(folder, 'functions', 'bash', 'modly.bash'))}\n`,
    zsh_setup: `fpath=(${quoted(join(folder, 'functions', 'zsh'))} $fpath)\nautoload -Uz compinit\ncompinit\n`,
  }
  for (const [name, text] of Object.entries(files))
    await writeAtomically(join(folder, name), text, { replace: true })
}
