import type { Call } from '../base/hint.js'
import { printable, truncate } from '../base/text/format.js'
import { maskText } from '../base/text/secrets.js'
import { CODE_BUG, RAISED_BY_OWN_CODE } from './catalog/code.js'
import type { CatalogEntry, Sign, Wording } from './catalog/entry.js'
import { Clues } from './clues.js'
import type { Facts } from './facts.js'
import { describeFailure, type Failure, findLastError } from './failure.js'
import { logLines } from './log-lines.js'
import { type NameLookup, namesAround } from './names.js'
import { Recovery } from './recovery.js'
import { findSightings, isOftenCaught, type Sighting, WEIGHTS } from './sightings.js'
import { exceptionAt, framesOf, isSameFailure } from './traceback.js'

export interface Cause {
  id: string
  explanation: string
  /** Something to run or do, filled in from the facts and the log. It never holds a placeholder. */
  fix: string
  calls?: Call[]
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
    ...(clues.calls.length > 0 && { calls: clues.calls }),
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

/** Errors that only report, or follow from, an earlier one. */
const FOLLOWS_FROM_ANOTHER =
  /NoneType|is not defined|returned non-zero|\bexit(?:ed)?(?: with)? (?:code|status)|\bfailed\b|could not|unable to|see (?:above|the log)/i

/** The surest signs first. Among equals the latest failure leads, and within one failure its first error. */
function bySureness(sightings: Sighting[], lines: readonly string[]): Sighting[] {
  let failure = 0
  return sightings
    .map((sighting, position) => {
      const previous = sightings[position - 1]
      if (previous && !isSameFailure(lines, previous.index, sighting.index)) failure++
      return { ...sighting, failure }
    })
    .sort((a, b) => b.weight - a.weight || b.failure - a.failure || a.index - b.index)
}

/** Whether the line ends a traceback with an error that stands on its own. */
function isOwnFailure(lines: readonly string[], index: number): boolean {
  const exception = exceptionAt(lines, index)
  return Boolean(exception && !FOLLOWS_FROM_ANOTHER.test(exception.message) && framesOf(lines, index)[0])
}

/**
 * The sightings that may explain a log's last error, likeliest first.
 * A fault that programs commonly catch does not explain a later, separate failure, even one that is not recognised.
 */
function rank(sightings: Sighting[], lines: readonly string[], lastError: number | undefined): Sighting[] {
  const ranked = bySureness(sightings, lines)
  if (lastError === undefined || !isOwnFailure(lines, lastError)) return ranked
  if (sightings.some(({ index, weight }) => index === lastError && weight === WEIGHTS.symptom)) return ranked
  return ranked.filter(
    ({ entry, index }) =>
      !isOftenCaught(entry) || index >= lastError || isSameFailure(lines, index, lastError),
  )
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
