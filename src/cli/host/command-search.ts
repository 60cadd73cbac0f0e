import type { Command } from '@oclif/core'
import MiniSearch from 'minisearch'

const MOST_MATCHES = 5
const MOST_FLAGS = 3
/** A match that scores less than this share of the best one is noise. */
const LEAST_SHARE = 0.15
const FILLER = /^(a|an|and|can|do|for|how|i|in|is|it|its|me|my|of|on|or|that|the|to|what|with)$/

/** Enough for "simplifies", "simplified" and "simplifying" to meet at "simplif". */
function stem(word: string): string | null {
  const lower = word.toLowerCase()
  return FILLER.test(lower) ? null : lower.replace(/(?<=\w{3})(ies|ied|ying|ing|ed|es|[sye])$/, '')
}

/** The flags whose name or description has one of the terms, since a command may match by those alone. */
function flagsWith(terms: string[], flags: Command.Cached['flags']): string[] {
  return Object.values(flags)
    .filter(({ name, description = '', helpGroup }) => {
      const own = `${name} ${description}`.split(/\W+/).map(stem)
      return helpGroup !== 'GLOBAL' && terms.some((term) => own.includes(term))
    })
    .slice(0, MOST_FLAGS)
    .map(({ name }) => `--${name}`)
}

/** The commands that match the words best, by their names, summaries, descriptions and flags. */
export function searchCommands(commands: Command.Cached[], words: string[]) {
  const documents = commands
    .filter(({ hidden }) => !hidden)
    .map(({ id, summary, description = '', flags, args }) => ({
      id,
      name: id.replaceAll(':', ' '),
      summary: summary ?? description.split('\n')[0] ?? '',
      description,
      flags,
      inputs: [
        ...Object.values(flags).filter(({ helpGroup }) => helpGroup !== 'GLOBAL'),
        ...Object.values(args),
      ]
        .flatMap((input) => [input.name, input.description, 'options' in input ? input.options : []].flat())
        .join(' '),
    }))
  const index = new MiniSearch({ fields: ['name', 'summary', 'description', 'inputs'], processTerm: stem })
  index.addAll(documents)
  const hits = index.search(words.join(' ').slice(0, 200), {
    boost: { name: 3, summary: 2 },
    prefix: (term) => term.length > 3,
    fuzzy: (term) => term.length > 4 && 0.2,
  })
  return hits
    .filter(({ score }) => score >= (hits[0]?.score ?? 0) * LEAST_SHARE)
    .slice(0, MOST_MATCHES)
    .flatMap((hit) =>
      documents
        .filter(({ id }) => id === hit.id)
        .map(({ name, summary, flags }) => ({ command: name, summary, flags: flagsWith(hit.terms, flags) })),
    )
}
