import type { CatalogEntry } from './catalog/entry.js'
import { isQuotedSource, raisedIn } from './log-lines.js'
import { namesAround } from './names.js'
import { holdsAny, spaced, wordsOf } from './phrases.js'
import { createMatcher, type Rule } from './rules.js'

/** A line of a log that shows a cause. */
export interface Sighting {
  entry: CatalogEntry
  index: number
  weight: number
  /** A word of the line that the sign is about. */
  keyword: string
}

/** A clear sign in a mere warning ranks below one in an error, and above a likely one. */
const WEIGHTS = { clear: 4, warning: 3, likely: 2, symptom: 1 }
const SHORTEST_SIGN = 5
const NEARBY_LINES = 6
/** A log that repeats itself says nothing new, so each sign is weighed only at its last few lines. */
const LOOKS_PER_SIGN = 40

const WARNING = /warn(?:ing)?\b/i
const ERROR = /\bERROR\b|(?:Error|Exception):/
const CARRIES_ON =
  /fall(?:ing|s)? ?back|\b(?:continuing|proceeding|processing) without|\boptional\b|will not be (?:enabled|available|used)|\bto (?:avoid|prevent)\b.{0,20}\bout.of.memory|can (?:safely )?ignore/i
const DOES_WITHOUT =
  /\bskipp(?:ing|ed)\b|\bdisabl(?:ing|ed)\b|[,;.)-] (?:using|will use|continuing)\b|\binstead\b/i
const RECOVERED = /Successfully installed|Download complete/
/** The causes that pip and downloads report, and then get past. */
const PASSING = new Set(['network', 'dependency-version-mismatch'])

function fitsSurroundings({ sign, near }: Rule, lines: readonly string[], index: number): boolean {
  if (near.length === 0 && !sign.when) return true
  const nearby = lines.slice(Math.max(0, index - NEARBY_LINES), index + NEARBY_LINES + 1).join('\n')
  if (near.length > 0 && !holdsAny(spaced(wordsOf(nearby)), near)) return false
  const line = lines[index] ?? ''
  return (
    sign.when?.({ line, nearby, raisedIn: raisedIn(lines, index), name: namesAround(lines, index) }) ?? true
  )
}

/** How much a sign counts on this line. Zero means that the program only remarked on it and went on. */
function weigh({ entry, sign }: Rule, line: string, hasRecovered: boolean): number {
  const strength = sign.strength ?? 'clear'
  // An error's own message may well mention a warning or a fallback, so only what comes before it counts.
  const errorAt = line.search(ERROR)
  const remark = errorAt === -1 ? line : line.slice(0, errorAt)
  if (CARRIES_ON.test(remark) || (entry.isHarmlessAsWarning && DOES_WITHOUT.test(remark))) return 0
  const isWarning = WARNING.test(remark)
  if (hasRecovered && PASSING.has(entry.id) && (isWarning || strength !== 'clear')) return 0
  if (!isWarning) return WEIGHTS[strength]
  return entry.isHarmlessAsWarning ? 0 : Math.min(WEIGHTS[strength], WEIGHTS.warning)
}

/** The best sign on each line that has one, in the order of the log. The time is linear in the log's size. */
export function findSightings(lines: readonly string[]): Sighting[] {
  const sightings: Sighting[] = []
  const rulesFor = createMatcher()
  const looks = new Map<Rule, number>()
  let hasRecovered = false
  for (let index = lines.length - 1; index >= 0; index--) {
    const line = lines[index] ?? ''
    if (line.length < SHORTEST_SIGN) continue
    hasRecovered ||= RECOVERED.test(line)
    if (isQuotedSource(lines, index)) continue

    let best: Sighting | undefined
    for (const [rule, keyword] of rulesFor(line)) {
      const looked = looks.get(rule) ?? 0
      if (looked >= LOOKS_PER_SIGN) {
        if (rule.sign.when ?? rule.sign.near) continue
        break // Or a weaker sign on the same line would stand in for this one.
      }
      const weight = weigh(rule, line, hasRecovered)
      if (weight <= (best?.weight ?? 0)) continue
      looks.set(rule, looked + 1)
      if (fitsSurroundings(rule, lines, index)) best = { entry: rule.entry, index, weight, keyword }
    }
    if (best) sightings.push(best)
  }
  return sightings.reverse()
}
