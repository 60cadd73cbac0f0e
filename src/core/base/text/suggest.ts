import { distance } from 'fastest-levenshtein'

const MOST_SUGGESTIONS = 3
const LONGEST_NAME = 200

/** The candidates that `typed` could be a slip or a part of, nearest first. */
export function nearMatches(typed: string, candidates: Iterable<string>): string[] {
  const wanted = typed.slice(0, LONGEST_NAME).toLowerCase()
  const allowedEdits = Math.max(2, Math.floor(wanted.length / 3))
  return [...candidates]
    .map((candidate) => ({ candidate, edits: distance(wanted, candidate.toLowerCase()) }))
    .filter(
      ({ candidate, edits }) =>
        (edits <= allowedEdits && edits < wanted.length) ||
        (wanted.length > 2 && candidate.toLowerCase().includes(wanted)),
    )
    .sort((a, b) => a.edits - b.edits)
    .slice(0, MOST_SUGGESTIONS)
    .map(({ candidate }) => candidate)
}

/** "Did you mean a or b? ", to put before a hint, or nothing. */
export function didYouMean(suggestions: readonly string[]): string {
  return suggestions.length > 0 ? `Did you mean ${suggestions.join(' or ')}? ` : ''
}
