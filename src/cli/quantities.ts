import type { Length } from '../core/geometry/finishing.js'

const MULTIPLES: Record<string, string> = { '': '', k: 'e3', m: 'e6' }
const MILLIMETRES: Record<string, number> = { mm: 1, cm: 10, m: 1000, in: 25.4 }

/** Reads `20k`, `1.5M` and `20,000`. A comma only ever groups three digits, since `1,5M` may mean 1.5M. */
export function readCount(word: string): number | undefined {
  const [, digits, suffix = ''] = /^(\d{1,3}(?:,\d{3})+|\d*\.?\d+) ?([km]?)$/i.exec(word.trim()) ?? []
  return digits ? Number(`${digits.replaceAll(',', '')}${MULTIPLES[suffix.toLowerCase()] ?? ''}`) : undefined
}

/** Reads `80mm`, `8cm`, `0.08m` and `3in`. */
export function readLength(word: string): Length | undefined {
  const [, digits, unit = ''] = /^(\d*\.?\d+) ?([a-z]+)$/i.exec(word.trim()) ?? []
  const millimetres = Number(digits) * (MILLIMETRES[unit.toLowerCase()] ?? NaN)
  // Rounded, so that 3in and 76.2mm are the same request.
  return millimetres > 0 ? { millimetres: Number(millimetres.toPrecision(12)) } : undefined
}
