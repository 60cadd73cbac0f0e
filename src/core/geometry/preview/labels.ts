/** Pen strokes on a 6 by 10 grid. No font need be installed. */
const GLYPHS: Record<string, string> = {
  A: 'M0 10L3 0L6 10M1 7H5',
  B: 'M0 5H3.5a2.5 2.5 0 0 1 0 5H0V0H3a2.5 2.5 0 0 1 0 5',
  C: 'M6 1.5C4.5-1 0-.5 0 5S4.5 11 6 8.5',
  D: 'M0 0V10H2C7.3 10 7.3 0 2 0Z',
  E: 'M5.5 0H0V10H5.5M0 5H4.5',
  F: 'M5.5 0H0V10M0 5H4.5',
  G: 'M6 1.5C4.5-1 0-.5 0 5S6 11 6 8V5.5H3.5',
  H: 'M0 0V10M6 0V10M0 5H6',
  I: 'M3 0V10M1 0H5M1 10H5',
  J: 'M5.5 0V7C5.5 11 .5 11 0 7.5',
  K: 'M0 0V10M5.5 0L0 6M2 4L6 10',
  L: 'M0 0V10H5.5',
  M: 'M0 10V0L3 6L6 0V10',
  N: 'M0 10V0L6 10V0',
  O: 'M3 0C7.3 0 7.3 10 3 10S-1.3 0 3 0',
  P: 'M0 10V0H3a2.8 2.8 0 0 1 0 5.6H0',
  Q: 'M3 0C7.3 0 7.3 10 3 10S-1.3 0 3 0M3.5 7L6.5 10.5',
  R: 'M0 10V0H3a2.7 2.7 0 0 1 0 5.4H0M3 5.4L6 10',
  S: 'M5.6 1.3C3.5-1.2-.5 .2 .4 3S6 5 6 7.5S2 11 0 8.5',
  T: 'M0 0H6M3 0V10',
  U: 'M0 0V7C0 11 6 11 6 7V0',
  V: 'M0 0L3 10L6 0',
  W: 'M-.5 0L1.3 10L3 3L4.7 10L6.5 0',
  X: 'M0 0L6 10M6 0L0 10',
  Y: 'M0 0L3 5L6 0M3 5V10',
  Z: 'M0 0H6L0 10H6',
  '%': 'M0 10L6 0M1 1V2M5 8V9',
  '+': 'M0 5H6M3 2V8',
  ',': 'M3 9.5L2.3 11.5',
  '-': 'M1 5H5',
  '.': 'M3 9.7V10',
  '0': 'M3 0C6.6 0 6.6 10 3 10S-.6 0 3 0',
  '1': 'M1 2L3.5 0V10',
  '2': 'M.3 2C1.5-1.5 7.5-.3 5 4.3L.3 10H6',
  '3': 'M.5 1.3C4-2 8.5 3.5 2.5 4.8C9 5.5 4.5 12.5 .2 8.7',
  '4': 'M4.5 10V0L0 7H6',
  '5': 'M5.5 0H1L.5 4.5C7.5 1.5 7.5 13 .2 9',
  '6': 'M4.5 0C-1 2-.8 10 3 10C7.5 10 6.5 1.5 .5 5.5',
  '7': 'M0 0H6L2 10',
  '8': 'M3 4.6C7 4 6 0 3 0S-1 4 3 4.6S6.5 10 3 10S-1 5.2 3 4.6',
  '9': 'M1.5 10C7 8 6.8 0 3 0C-1.5 0-.5 8.5 5.5 4.5',
  ':': 'M3 3V3.3M3 8V8.3',
  _: 'M0 10H6',
}
const ADVANCE = 9

/** A line of capitals as SVG paths, from 0, 0 and 10 high, or smaller if it would be wider than `room`. */
export function lettering(text: string, room: number): string {
  const letters = Array.from(
    text.toUpperCase(),
    (letter, i) => `<path transform="translate(${i * ADVANCE})" d="${GLYPHS[letter] ?? ''}"/>`,
  )
  return `<g transform="scale(${Math.min(1, room / (text.length * ADVANCE || 1))})">${letters.join('')}</g>`
}
