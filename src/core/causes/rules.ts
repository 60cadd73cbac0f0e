import type { CatalogEntry, Sign } from './catalog/entry.js'
import { CATALOG } from './catalog/index.js'
import { compilePhrases, holds, holdsAny, keywordOf, type Phrase, spaced, wordsOf } from './phrases.js'

/** A sign of the catalog, ready to be matched. */
export interface Rule {
  entry: CatalogEntry
  sign: Sign
  order: number
  near: Phrase[]
  unless: Phrase[]
}

interface Candidate {
  rule: Rule
  phrase: Phrase
  words: string[]
}

/** A phrase whose words this many lines have in another order is given up, which bounds the work for any log. */
const NEAR_MISSES_PER_PHRASE = 50

let candidatesByKeyword: Map<string, Candidate[]> | undefined

function indexCatalog(): Map<string, Candidate[]> {
  const index = new Map<string, Candidate[]>()
  let order = 0
  for (const entry of CATALOG.flatMap(({ entries }) => entries)) {
    for (const sign of entry.signs) {
      const [near, unless] = [compilePhrases(sign.near), compilePhrases(sign.unless)]
      const rule = { entry, sign, order: order++, near, unless }
      for (const phrase of compilePhrases(sign.says)) {
        const keyword = keywordOf(phrase)
        const candidates = index.get(keyword) ?? []
        candidates.push({ rule, phrase, words: wordsOf(phrase.join(' ')) })
        index.set(keyword, candidates)
      }
    }
  }
  return index
}

/** For one log, a function from a line to the rules that it fits, each with its keyword, in the catalog's order. */
export function createMatcher(): (line: string) => [Rule, string][] {
  const index = new Map((candidatesByKeyword ??= indexCatalog()))
  const nearMisses = new Map<Candidate, number>()

  function noteNearMiss(keyword: string, candidate: Candidate): void {
    const misses = (nearMisses.get(candidate) ?? 0) + 1
    nearMisses.set(candidate, misses)
    if (misses < NEAR_MISSES_PER_PHRASE) return
    index.set(keyword, index.get(keyword)?.filter((other) => other !== candidate) ?? [])
  }

  return (line) => {
    const words = wordsOf(line)
    const keywords = words.filter((word) => index.has(word))
    if (keywords.length === 0) return []
    const present = new Set(words)
    const isPresent = (word: string) => present.has(word)
    const rules = new Map<Rule, string>()
    let text: string | undefined
    for (const keyword of new Set(keywords)) {
      for (const candidate of index.get(keyword) ?? []) {
        const { rule, phrase } = candidate
        if (!candidate.words.every(isPresent) || rules.has(rule)) continue
        text ??= spaced(words)
        if (!holds(text, phrase)) noteNearMiss(keyword, candidate)
        else if (!holdsAny(text, rule.unless)) rules.set(rule, keyword)
      }
    }
    return [...rules].sort(([a], [b]) => a.order - b.order)
  }
}
