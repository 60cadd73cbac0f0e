/*
 * The catalog recognises lines by phrases, not by regular expressions, so no log can make it backtrack.
 * A phrase is whole words in order. Case and punctuation do not count, `(a|b)` is a choice, and `*` skips any words.
 */

/** The runs of words that a line must hold in order, each with a space at both ends. */
export type Phrase = readonly string[]

export function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[a-z0-9]+/g) ?? []
}

/** Words in the form that `holds` searches. */
export function spaced(words: readonly string[]): string {
  return ` ${words.join(' ')} `
}

function spellings(pattern: string): string[] {
  const choice = /\(([^()]*)\)/.exec(pattern)
  if (!choice?.[1]) return [pattern]
  const [before, after] = [pattern.slice(0, choice.index), pattern.slice(choice.index + choice[0].length)]
  return choice[1].split('|').flatMap((option) => spellings(before + option + after))
}

export function compilePhrases(patterns: readonly string[] = []): Phrase[] {
  return patterns.flatMap(spellings).map((text) => text.split('*').map((run) => spaced(wordsOf(run))))
}

export function holds(spacedWords: string, phrase: Phrase): boolean {
  let from = 0
  for (const run of phrase) {
    const at = spacedWords.indexOf(run, from)
    if (at === -1) return false
    from = at + run.length - 1
  }
  return true
}

export function holdsAny(spacedWords: string, phrases: readonly Phrase[]): boolean {
  return phrases.some((phrase) => holds(spacedWords, phrase))
}

/** Words that fill every log, and so make a poor key to look a phrase up by. */
const COMMON = new Set(['error', 'failed', 'file', 'torch', 'python', 'module', 'extension', 'runtimeerror'])

/** The word by which a phrase is looked up: only lines that have it are compared with the phrase. */
export function keywordOf(phrase: Phrase): string {
  const rarity = (word: string) => (COMMON.has(word) ? 0 : word.length)
  return wordsOf(phrase.join(' ')).reduce((best, word) => (rarity(word) > rarity(best) ? word : best))
}
