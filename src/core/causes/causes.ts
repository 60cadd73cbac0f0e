import { printable, truncate } from '../base/text/format.js'
import { maskText } from '../base/text/secrets.js'
import { CODE_BUG, RAISED_BY_OWN_CODE } from './catalog/code.js'
import type { CatalogEntry, Sign, Wording } from './catalog/entry.js'
import { Clues } from './clues.js'
import type { Facts } from './facts.js'
import { describeFailure, type Failure, findLastError } from './failure.js'
import { logLines } from './log-lines.js'
import { type NameLookup, namesAround } from './names.js'
import { rank } from './ranking.js'
import { Recovery } from './recovery.js'
import { findSightings, isOftenCaught, type Sighting, WEIGHTS } from './sightings.js'

export interface Cause {
  id: string
  explanation: string
  /** Something to run or do, filled in from the facts and the log. It never holds a placeholder. */
  fix: string
  /** The line of the log that shows it. */
  evidence: string
}

export interface Diagnosis {
  /** Likeliest first. A harmless or unfamiliar log has none. */
  causes: Cause[]
  /** Whether an error states the first cause outright, rather than hinting at it. */
  isClear: boolean
  failure: Failure | undefined
}

/** A log that has been read, and not yet judged. */
export interface ParsedLog {
  lines: readonly string[]
  recovery: Recovery
  lastError: number | undefined
  /** The names at the last error, for a caller that can look them up on the machine. */
  name: NameLookup
}

const LONGEST_EVIDENCE = 400

function putInWords(entry: CatalogEntry, sign: Sign | undefined, clues: Clues): Omit<Cause, 'evidence'> {
  const fill = (text: Wording) => (typeof text === 'string' ? text : text(clues))
  return {
    id: entry.id,
    explanation: fill(sign?.explanation ?? entry.explanation),
    fix: fill(sign?.fix ?? entry.fix),
  }
}

/** An entry's words, for the names that `name` can find. */
export function describeCause(entry: CatalogEntry, name: NameLookup): Omit<Cause, 'evidence'> {
  return putInWords(entry, undefined, new Clues([], 0, {}, name))
}

function excerpt(rawLine: string, keyword: string): string {
  const line = maskText(printable(rawLine)).trim()
  const from = line.length > LONGEST_EVIDENCE ? line.toLowerCase().indexOf(keyword) - LONGEST_EVIDENCE / 2 : 0
  return truncate(from > 0 ? `…${line.slice(from)}` : line, LONGEST_EVIDENCE)
}

export function parseLog(text: string): ParsedLog {
  const lines = logLines(text)
  const recovery = new Recovery(lines)
  const lastError = findLastError(lines, recovery)
  return { lines, recovery, lastError, name: namesAround(lines, lastError ?? lines.length - 1) }
}

export function judgeLog({ lines, recovery, lastError }: ParsedLog, facts: Facts = {}): Diagnosis {
  const ranked = rank(findSightings(lines, facts), lines, lastError)
  const best: Sighting[] = []
  for (const sighting of ranked) {
    const { entry, index } = sighting
    const isNew = !best.some((other) => other.entry === entry)
    if (isNew && !recovery.gotPast(index, isOftenCaught(entry))) best.push(sighting)
  }
  const causes = best.map(({ entry, sign, clues, keyword }) => ({
    ...putInWords(entry, sign, clues),
    evidence: excerpt(clues.line, keyword),
  }))
  const failure = lastError === undefined ? undefined : describeFailure(lines, lastError)
  // To whoever is writing an extension, even an unfamiliar error in its code is a line to look at.
  if (causes.length === 0 && failure?.place) {
    const clues = new Clues(lines, lastError ?? 0, facts)
    if (clues.extension?.source)
      causes.push({ ...putInWords(CODE_BUG, RAISED_BY_OWN_CODE, clues), evidence: excerpt(clues.line, '') })
  }
  return { causes, isClear: best[0]?.weight === WEIGHTS.clear, failure }
}

/** The known causes that a log or an error's text shows, likeliest first. A harmless text has none. */
export function findCauses(text: string, facts: Facts = {}): Cause[] {
  return judgeLog(parseLog(text), facts).causes
}
