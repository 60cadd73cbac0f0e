import { isOftenCaught, type Sighting, WEIGHTS } from './sightings.js'
import { exceptionAt, framesOf, isSameFailure } from './traceback.js'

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
export function rank(
  sightings: Sighting[],
  lines: readonly string[],
  lastError: number | undefined,
): Sighting[] {
  const ranked = bySureness(sightings, lines)
  if (lastError === undefined || !isOwnFailure(lines, lastError)) return ranked
  if (sightings.some(({ index, weight }) => index === lastError && weight === WEIGHTS.symptom)) return ranked
  return ranked.filter(
    ({ entry, index }) =>
      !isOftenCaught(entry) || index >= lastError || isSameFailure(lines, index, lastError),
  )
}
