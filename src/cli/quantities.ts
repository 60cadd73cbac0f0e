import type { Length } from '../core/geometry/finishing.js'

const MILLIMETRES: Record<string, number> = { mm: 1, cm: 10, m: 1000, in: 25.4 }

/** Reads `80mm`, `8cm`, `0.08m` and `3in`. */
export function readLength(word: string): Length | undefined {
  const [, digits, unit = ''] = /^(\d*\.?\d+) ?([a-z]+)$/i.exec(word.trim()) ?? []
  const millimetres = Number(digits) * (MILLIMETRES[unit.toLowerCase()] ?? NaN)
  // Rounded, so that 3in and 76.2mm are the same request.
  return millimetres > 0 ? { millimetres: Number(millimetres.toPrecision(12)) } : undefined
}
