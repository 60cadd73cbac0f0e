import { Config } from '@oclif/core/config'
import { Help } from '@oclif/core/help'
import { settings } from '@oclif/core/settings'

import { messageOf, ModlyError } from '../core/errors.js'
import { type Host, isSwitchedOn } from '../core/settings.js'
import { didYouMean, nearMatches } from '../core/text/suggest.js'
import { EXPERIMENTAL_VARIABLE } from '../core/tools/manifest.js'
import { findGlobalFlags, matchWords, splitCommandLine } from './argv.js'
import { Session } from './session.js'

class CapturedHelp extends Help {
  text = ''

  protected override log(...lines: string[]): void {
    this.text += `${lines.join(' ')}\n`
  }
}

async function loadConfig({ packageRoot, env }: Host): Promise<Config> {
  settings.enableAutoTranspile = false
  const config = await Config.load({ root: packageRoot })
  const isExperimental = isSwitchedOn(env, EXPERIMENTAL_VARIABLE)
  for (const command of config.commands) {
    if (command.experimental !== true) continue
    command.hidden = !isExperimental
    const topic = config.findTopic(command.id.split(':')[0] ?? '')
    if (topic) topic.hidden = !isExperimental
  }
  return config
}

function unknownCommand(config: Config, words: string[]): ModlyError {
  const names = [...config.commands, ...config.topics]
    .filter(({ hidden }) => !hidden)
    .map((entry) => ('id' in entry ? entry.id : entry.name).replaceAll(':', ' '))
  const topic = matchWords(words, (id) => config.findTopic(id) !== undefined)
  const known = topic ? words.slice(0, -topic.extra.length) : []
  // The line may go on into arguments, so try the longest reading of it first.
  const readings = [2, 1].map((more) => words.slice(0, known.length + more).join(' '))
  const nearest = readings.map((typed) => nearMatches(typed, new Set(names))[0]).find(Boolean)
  return new ModlyError('INVALID_USAGE', `There is no command \`modly ${readings.at(-1) ?? ''}\`.`, {
    hint: `${didYouMean(nearest ? [`\`modly ${nearest}\``] : [])}See \`${['modly help', ...known].join(' ')}\`.`,
  })
}

async function helpFor(config: Config, argv: string[]): Promise<{ help: string }> {
  const { words, globals, rest } = splitCommandLine(argv)
  const subject = words[0] === 'help' ? words.slice(1) : words
  const match = matchWords(subject, (id) => (config.findCommand(id) ?? config.findTopic(id)) !== undefined)
  const takesArguments = match && Object.keys(config.findCommand(match.id)?.args ?? {}).length > 0
  if (subject.length > 0 && (!match || (match.extra.length > 0 && !takesArguments)))
    throw unknownCommand(config, subject)

  const all = ['--nested-commands', '-n'].includes(rest[0] ?? '')
  if (rest.length > 0 && !all && !findGlobalFlags(argv).help) {
    throw new ModlyError('INVALID_USAGE', `${rest[0] ?? ''} needs a command before it.`, {
      hint: `See \`${['modly help', ...subject].join(' ')}\`.`,
    })
  }
  if (globals.includes('--api-url') && findGlobalFlags(argv).apiUrl === undefined) {
    throw new ModlyError('INVALID_USAGE', 'Flag --api-url expects a value.')
  }
  const help = new CapturedHelp(config, { all, stripAnsi: true })
  await help.showHelp(match ? match.id.split(':') : [])
  return { help: help.text.trimEnd() }
}

/** oclif's errors carry their exit code. `EEXIT` is a plugin's way to leave, and no failure in itself. */
function fromPlugin(error: unknown, name: string): ModlyError | number {
  const { code, oclif, parse } = error as { code?: string; oclif?: { exit?: number }; parse?: unknown }
  if (code === 'EEXIT') return oclif?.exit ?? 0
  const message = messageOf(error).replace(/\s*See more help with --help$/, '')
  if (parse) return new ModlyError('INVALID_USAGE', message, { hint: `See \`modly ${name} --help\`.` })
  return new ModlyError('MODLY_ERROR', message, {
    hint: `\`modly ${name}\` comes from a plugin. See its --help, and \`modly plugins\` for what is installed.`,
  })
}

/** Help, unknown commands, and the commands of plugins, which print for themselves. */
export async function runThroughOclif(argv: string[], host: Host): Promise<void> {
  const session = new Session(argv, host)
  const config = await loadConfig(host)
  const { words, globals, rest } = splitCommandLine(argv)
  const match = matchWords(words, (id) => config.findCommand(id) !== undefined)
  const isPlugin = match && match.id !== 'help' && config.findCommand(match.id)?.pluginName !== config.name

  if (!match || !isPlugin || findGlobalFlags(argv).help) {
    await session.run(
      (data) => (data as { help: string }).help,
      () => helpFor(config, argv),
    )
    return
  }
  try {
    const pluginArgv = [...match.extra, ...globals, ...rest]
    await config.runHook('init', { id: match.id, argv: pluginArgv })
    await config.runCommand(match.id, pluginArgv)
  } catch (error) {
    const failure = fromPlugin(error, match.id.replaceAll(':', ' '))
    if (typeof failure === 'number') process.exitCode = failure
    else await session.run(String, () => Promise.reject(failure))
  }
}
