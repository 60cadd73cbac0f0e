import { printable, truncate } from '../base/text/format.js'
import { maskText } from '../base/text/secrets.js'
import type { CatalogEntry } from './catalog/entry.js'
import { isSameFailure, logLines } from './log-lines.js'
import { type NameLookup, namesAround } from './names.js'
import { findSightings, type Sighting } from './sightings.js'

export interface Cause {
  id: string
  explanation: string
  /** Something to run or do, with the log's names filled in. */
  fix: string
  /** The line of the log that shows it. */
  evidence: string
}

const LONGEST_EVIDENCE = 400

/** An entry's words, for the names that `name` can find. */
export function describeCause(
  { id, explanation, fix }: CatalogEntry,
  name: NameLookup,
): Omit<Cause, 'evidence'> {
  const fill = (text: CatalogEntry['fix']) => (typeof text === 'string' ? text : text(name))
  return { id, explanation: fill(explanation), fix: fill(fix) }
}

function excerpt(rawLine: string, keyword: string): string {
  const line = maskText(printable(rawLine)).trim()
  const from = line.length > LONGEST_EVIDENCE ? line.toLowerCase().indexOf(keyword) - LONGEST_EVIDENCE / 2 : 0
  return truncate(from > 0 ? `…${line.slice(from)}` : line, LONGEST_EVIDENCE)
}

/** The surest signs first. Among equals the latest failure leads, and within one failure its first error. */
function rank(sightings: Sighting[], lines: readonly string[]): Sighting[] {
  let failure = 0
  return sightings
    .map((sighting, position) => {
      const previous = sightings[position - 1]
      if (previous && !isSameFailure(lines, previous.index, sighting.index)) failure++
      return { ...sighting, failure }
    })
    .sort((a, b) => b.weight - a.weight || b.failure - a.failure || a.index - b.index)
}

/** The known causes that a log or an error's text shows, likeliest first. A harmless text has none. */
export function findCauses(text: string): Cause[] {
  const lines = logLines(text)
  const causes = new Map<string, Cause>()
  for (const { entry, index, keyword } of rank(findSightings(lines), lines)) {
    if (causes.has(entry.id)) continue
    const evidence = excerpt(lines[index] ?? '', keyword)
    causes.set(entry.id, { ...describeCause(entry, namesAround(lines, index)), evidence })
  }
  return [...causes.values()]
}
