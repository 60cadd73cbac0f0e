import type { Config } from '@oclif/core/config'
import { Help } from '@oclif/core/help'

import { noteIgnored } from '../../core/base/debug.js'
import { ModlyError } from '../../core/base/errors.js'
import { didYouMean, nearMatches } from '../../core/base/text/suggest.js'
import { facts, lines } from '../layout.js'
import { findGlobalFlags, matchWords, splitCommandLine } from './argv.js'
import type { Session } from './session.js'

/** The first page, by what people come for. What is not named here, such as a plugin's, comes last. */
const GROUPS = {
  MAKE: ['make', 'make-run', 'mesh', 'workflow', 'scene', 'nodes'],
  'SET UP': ['backend', 'ext', 'model', 'mcp', 'config', 'autocomplete', 'plugins'],
  'WHEN SOMETHING IS WRONG': ['doctor', 'diagnose', 'health', 'runs', 'help'],
  'SINGLE RUNS, FOR SCRIPTS': ['generate', 'job', 'workflow-run', 'process-run', 'capabilities', 'recipe'],
  'WRITE AN EXTENSION': ['ext new', 'ext test', 'ext-dev'],
}

class CapturedHelp extends Help {
  text = ''

  constructor(config: Config, all: boolean) {
    super(config, { all, stripAnsi: true })
    // Summaries are templates, and a plugin's that throws would otherwise take the whole list down with it.
    const { render } = this
    this.render = (template) => {
      try {
        return render(template)
      } catch (error) {
        noteIgnored('filling in a help text', error)
        return template
      }
    }
  }

  protected override async showRootHelp(): Promise<void> {
    if (this.opts.all) return super.showRootHelp()
    const summaries = new Map([
      ...this.sortedTopics.map(({ name, description }) => [name, this.render(description ?? '')] as const),
      ...this.sortedCommands.map((command) => [command.id, this.summary(command) ?? ''] as const),
    ])
    const grouped = Object.values(GROUPS).flat()
    const more = [...summaries.keys()].filter((id) => id && !id.includes(':') && !grouped.includes(id))
    const width = Math.max(...[...grouped, ...more].map(({ length }) => length))
    this.log(`${this.formatRoot()}\n`)
    for (const [title, names] of Object.entries({ ...GROUPS, MORE: more })) {
      const rows = names.flatMap((name) => {
        const summary = summaries.get(name.replace(' ', ':'))?.split('\n')[0]
        return summary === undefined
          ? []
          : [[name.padEnd(width), summary.replace(/\.$/, '')] as [string, string]]
      })
      if (rows.length > 0)
        this.log(`${this.section(title, this.renderList(rows, { indentation: 2, spacer: '\n' }))}\n`)
    }
    this.log('`modly help <command>` explains one. `modly help <words>` searches them all.')
  }

  protected override log(...parts: string[]): void {
    this.text += `${parts.join(' ')}\n`
  }
}

/** Commands that people expect, and whose nearest spelling is something else. */
const MEANT = new Map([['workflow run', 'make --workflow']])

async function bestMatches(config: Config, words: string[]) {
  const { searchCommands } = await import('./command-search.js')
  const matches = searchCommands(config.commands, words)
  const list = facts(
    Object.fromEntries(
      matches.map(({ command, summary, flags }) => [
        `modly ${command}`,
        `${summary.replaceAll('<%= config.bin %>', config.bin) || '-'}${flags.length > 0 ? ` See ${flags.join(', ')}.` : ''}`,
      ]),
    ),
  )
  return {
    matches,
    text: matches.length > 0 ? `These commands match best:\n${list.replace(/^/gm, '  ')}` : undefined,
  }
}

export async function unknownCommand(config: Config, words: string[]): Promise<ModlyError> {
  const names = [...config.commands, ...config.topics]
    .filter(({ hidden }) => !hidden)
    .map((entry) => ('id' in entry ? entry.id : entry.name).replaceAll(':', ' '))
  const topic = matchWords(words, (id) => config.findTopic(id) !== undefined)
  if (!topic && words[0] === 'fleet') {
    return new ModlyError('INVALID_USAGE', 'There is no command `modly fleet`: it comes with a plugin.', {
      hint: 'In a clone of this package, run `npm run build:fleet`, then `modly plugins link plugins/fleet --no-install`.',
    })
  }
  const known = topic ? words.slice(0, -topic.extra.length) : []
  // The line may go on into arguments, so try the longest reading of it first.
  const readings = [2, 1].map((more) => words.slice(0, known.length + more).join(' '))
  const nearest =
    MEANT.get(readings.at(-1) ?? '') ??
    readings.map((typed) => nearMatches(typed, new Set([...names, '--version']))[0]).find(Boolean)
  const advice = `${didYouMean(nearest ? [`\`modly ${nearest}\``] : [])}See \`${['modly help', ...known].join(' ')}\`.`
  return new ModlyError('INVALID_USAGE', `There is no command \`modly ${readings.at(-1) ?? ''}\`.`, {
    hint: lines(advice, (await bestMatches(config, words)).text),
  })
}

async function findHelp(config: Config, line: string[]): Promise<{ help: string; matches?: object[] }> {
  const { words, globals, rest } = splitCommandLine(line)
  const flags = findGlobalFlags(line)
  if (globals.includes('--api-url') && flags.apiUrl === undefined)
    throw new ModlyError('INVALID_USAGE', 'Flag --api-url expects a value.')

  const subject = words[0] === 'help' ? words.slice(1) : words
  const match = matchWords(subject, (id) => (config.findCommand(id) ?? config.findTopic(id)) !== undefined)
  const takesArguments = match && Object.keys(config.findCommand(match.id)?.args ?? {}).length > 0
  if (subject.length > 0 && (!match || (match.extra.length > 0 && !takesArguments))) {
    const { matches, text } = await bestMatches(config, subject)
    if (text && words[0] === 'help') return { help: text, matches }
    throw await unknownCommand(config, subject)
  }

  const all = ['--nested-commands', '-n'].includes(rest[0] ?? '')
  if (rest.length > 0 && !all && !flags.help) {
    throw new ModlyError('INVALID_USAGE', `${rest[0] ?? ''} needs a command before it.`, {
      hint: `${didYouMean(/^-+v/i.test(rest[0] ?? '') ? ['`modly --version`'] : [])}See \`${['modly help', ...subject].join(' ')}\`.`,
    })
  }
  const help = new CapturedHelp(config, all)
  await help.showHelp(match?.id.split(':') ?? [])
  return { help: help.text.trimEnd() }
}

/** The help for a command, a topic or the whole program. For other words, the commands that match them best. */
export async function showHelp(session: Session, config: Config, line: string[]): Promise<object> {
  const data = await findHelp(config, line)
  session.show(data.help)
  return data
}
