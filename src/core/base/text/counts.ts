const MULTIPLES: Record<string, string> = { '': '', k: 'e3', m: 'e6' }

/** Reads `20k`, `1.5M` and `20,000`. A comma only ever groups three digits, since `1,5M` may mean 1.5M. */
export function readCount(word: string): number | undefined {
  const [, digits, suffix = ''] = /^(\d{1,3}(?:,\d{3})+|\d*\.?\d+) ?([km]?)$/i.exec(word.trim()) ?? []
  return digits ? Number(`${digits.replaceAll(',', '')}${MULTIPLES[suffix.toLowerCase()] ?? ''}`) : undefined
}
