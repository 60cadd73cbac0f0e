import type { CatalogEntry, Sign } from './catalog/entry.js'
import { Clues } from './clues.js'
import type { Facts } from './facts.js'
import { holdsAny, spaced, wordsOf } from './phrases.js'
import { type Tone, toneOf } from './recovery.js'
import { createMatcher, type Rule } from './rules.js'
import { isQuotedSource } from './traceback.js'

/** A line of a log that shows a cause. */
export interface Sighting {
  entry: CatalogEntry
  sign: Sign
  clues: Clues
  index: number
  weight: number
  /** A word of the line that the sign is about. */
  keyword: string
}

/** A clear sign in a mere warning ranks below one in an error, and above a likely one. */
export const WEIGHTS = { clear: 4, warning: 3, likely: 2, symptom: 1 }
const SHORTEST_SIGN = 5
/** A log that repeats itself says nothing new, so each sign is weighed only at its last few lines. */
const LOOKS_PER_SIGN = 25

function fits({ sign, near }: Rule, clues: Clues): boolean {
  if (near.length > 0 && !holdsAny(spaced(wordsOf(clues.nearby)), near)) return false
  return sign.when?.(clues) ?? true
}

/** How much a sign counts on this line. Zero means that the program only remarked on it. */
function weigh({ entry, sign }: Rule, tone: Tone): number {
  const weight = WEIGHTS[sign.strength ?? 'clear']
  if (tone === 'error') return weight
  const isRemark = tone === 'remark' || (entry.isHarmlessAsWarning ?? false)
  if (isRemark) return 0
  return tone === 'warning' ? Math.min(weight, WEIGHTS.warning) : weight
}

/** Whether programs commonly catch this fault and go on. */
export function isOftenCaught({ isHarmlessAsWarning, isRetried }: CatalogEntry): boolean {
  return isHarmlessAsWarning ?? isRetried ?? false
}

/** The best sign on each line that has one, in the order of the log. The time is linear in the log's size. */
export function findSightings(lines: readonly string[], facts: Facts): Sighting[] {
  const sightings: Sighting[] = []
  const matcher = createMatcher()
  const looks = new Map<Rule, number>()
  for (let index = lines.length - 1; index >= 0; index--) {
    const line = lines[index] ?? ''
    if (line.length < SHORTEST_SIGN || isQuotedSource(lines, index)) continue

    let best: Sighting | undefined
    let tone: Tone | undefined
    let clues: Clues | undefined
    for (const [rule, keyword] of matcher(line)) {
      const { entry, sign } = rule
      const looked = looks.get(rule) ?? 0
      if (looked >= LOOKS_PER_SIGN) {
        if (sign.when ?? sign.near) continue
        break // Or a weaker sign on the same line would stand in for this one.
      }
      const weight = weigh(rule, (tone ??= toneOf(line)))
      if (weight <= (best?.weight ?? 0)) continue
      looks.set(rule, looked + 1)
      clues ??= new Clues(lines, index, facts)
      if (fits(rule, clues)) best = { entry, sign, clues, index, weight, keyword }
    }
    if (!best) continue
    sightings.push(best.entry.isSymptomWhen?.(best.clues) ? { ...best, weight: WEIGHTS.symptom } : best)
  }
  return sightings.reverse()
}
