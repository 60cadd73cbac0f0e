import { join } from 'node:path'

import type { Config } from '@oclif/core/config'

import { writeAtomically } from '../../core/base/system/atomic-write.js'
import { commandLine, printable } from '../../core/base/text/format.js'
import { COMPLETE_COMMAND, sourceOf } from './sources.js'

export const completionFolder = ({ cacheDir }: Config) => join(cacheDir, 'autocomplete')

const quoted = (text: string) => commandLine([text], 'linux')

/** Each word with its description, which only zsh shows. */
type Choices = Map<string, string>

/**
 * What may follow each run of words: subcommands after `mesh`, flags after `mesh export -`, values after a flag.
 * Values that change stand as their source, such as `@models`, and are asked for at each Tab.
 */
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
    const valuesOf = (name: string, options: readonly string[] | undefined) => {
      const source = sourceOf(id, name)
      return options ?? (source ? [`@${source}`] : [])
    }
    const [first] = Object.values(args)
    offer(words, first ? valuesOf(first.name, first.options) : [])
    offer([...words, '-'], ['--help'])
    for (const [name, flag] of Object.entries(flags).filter(([, { hidden }]) => !hidden)) {
      offer([...words, '-'], [`--${name}`], flag.summary ?? flag.description)
      if (flag.type !== 'option') continue
      for (const spelling of [`--${name}`, ...(flag.char ? [`-${flag.char}`] : [])])
        offer([...words, spelling], valuesOf(`--${name}`, flag.options))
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

_modly_values() {
  local value description
  local -a whole keys
  while IFS=$'\\t' read -r value description; do
    description=\${\${value//\\\\/\\\\\\\\}//:/\\\\:}\${description:+:$description}
    if [[ $value == *= ]]; then keys+=("$description"); else whole+=("$description"); fi
  done < <(command modly ${COMPLETE_COMMAND} $1 "\${(@Q)words[2,CURRENT-1]}" "\${(Q)PREFIX}" 2>/dev/null </dev/null)
  if (( $#whole + $#keys )); then _describe modly whole -- keys -S ''
  elif [[ $1 == workflows ]] || compset -P 1 '*='; then _files; fi
}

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
  if [[ $choices[1] == @* ]]; then _modly_values \${choices[1]#@}
  elif (( $#choices )); then _describe modly choices
  else _files; fi
}

_modly "$@"
`
}

/** It keeps to bash 3.2, which macOS ships. With nothing to offer, bash completes file names. */
function bashScript(config: Config): string {
  return `${lookUpFunction(config, (choices) => quoted([...choices.keys()].join(' ')))}

# Reads the caller's words and current. The values are data, so they never pass through compgen, which expands them.
_modly_values() {
  local quote= value description
  [[ $current == [\\"\\']* ]] && quote=\${current:0:1}
  local typed=\${current#$quote}
  [[ $quote ]] || typed=\${typed//\\\\/}
  # Readline replaces only what follows the last = or : that is not quoted.
  local kept=\${typed%"\${typed##*[=:]}"}
  [[ $quote ]] && kept=
  while IFS=$'\\t' read -r value description; do
    [[ $value == *= ]] && compopt -o nospace 2>/dev/null
    value=\${value#"$kept"}
    if [[ ! $quote ]]; then printf -v value %q "$value"
    elif [[ $value == *[\\"\\'\\$\\\`\\\\!]* ]]; then continue; fi
    COMPREPLY+=("$value")
  done < <(command modly ${COMPLETE_COMMAND} "$1" "\${words[@]}" "$typed" 2>/dev/null </dev/null)
  [[ $1 == workflows || $typed == *=* ]] || compopt +o default 2>/dev/null
}

_modly_autocomplete() {
  local line=modly choices= word words=() last=
  # Bash splits at = and :, which belong to a word here.
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD}"; do
    if [[ $last && $word && ( $word == [=:] || $last == [=:] ) ]]; then words[\${#words[@]}-1]+=$word; else words+=("$word"); fi
    last=$word
  done
  local current=\${words[\${#words[@]}-1]} previous=
  words=("\${words[@]:0:\${#words[@]}-1}")
  [[ $current == --*=* ]] && words+=("\${current%%=*}") && current=\${current#*=}
  for word in "\${words[@]}"; do
    previous=$word
    [[ $word == -* || $line$word == modlyhelp ]] && continue
    _modly_choices "$line $word" && line="$line $word"
  done
  choices=
  if [[ $current == -* ]]; then
    _modly_choices "$line -"
  else
    [[ $previous == -* ]] && _modly_choices "$line $previous" || _modly_choices "$line"
  fi
  COMPREPLY=()
  if [[ $choices == @* ]]; then _modly_values "\${choices#@}"; else COMPREPLY=($(compgen -W "$choices" -- "$current")); fi
  return 0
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
