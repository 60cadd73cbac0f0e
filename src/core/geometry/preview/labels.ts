import type { View } from './views.js'

/** Pen strokes on a 6 by 10 grid, for just the letters of the labels. No font need be installed. */
const GLYPHS: Record<string, string> = {
  A: 'M0 10L3 0L6 10M1 7H5',
  B: 'M0 5H3.5a2.5 2.5 0 0 1 0 5H0V0H3a2.5 2.5 0 0 1 0 5',
  C: 'M6 1.5C4.5-1 0-.5 0 5S4.5 11 6 8.5',
  D: 'M0 0V10H2C7.3 10 7.3 0 2 0Z',
  E: 'M5.5 0H0V10H5.5M0 5H4.5',
  F: 'M5.5 0H0V10M0 5H4.5',
  G: 'M6 1.5C4.5-1 0-.5 0 5S6 11 6 8V5.5H3.5',
  I: 'M3 0V10M1 0H5M1 10H5',
  K: 'M0 0V10M5.5 0L0 6M2 4L6 10',
  L: 'M0 0V10H5.5',
  N: 'M0 10V0L6 10V0',
  O: 'M3 0C7.3 0 7.3 10 3 10S-1.3 0 3 0',
  R: 'M0 10V0H3a2.7 2.7 0 0 1 0 5.4H0M3 5.4L6 10',
  S: 'M5.6 1.3C3.5-1.2-.5 .2 .4 3S6 5 6 7.5S2 11 0 8.5',
  T: 'M0 0H6M3 0V10',
  X: 'M0 0L6 10M6 0L0 10',
  Y: 'M0 0L3 5L6 0M3 5V10',
  Z: 'M0 0H6L0 10H6',
  '+': 'M0 5H6M3 2V8',
  '-': 'M1 5H5',
}
const ADVANCE = 9

function lettering({ label }: View, index: number): string {
  const letters = Array.from(
    label,
    (letter, i) => `<path transform="translate(${i * ADVANCE})" d="${GLYPHS[letter] ?? ''}"/>`,
  )
  const [left, top] = [(index % 2) * 400 + 13, Math.floor(index / 2) * 400 + 13]
  return `<g transform="translate(${left} ${top}) scale(1.2)">${letters.join('')}</g>`
}

/** An SVG to lay over the four views: the lines between them, and a label in the corner of each. */
export function drawLabels(views: View[], size: number): Buffer {
  return Buffer.from(
    `<svg xmlns="http://www.w3.org/2000/svg" width="${size}" height="${size}" viewBox="0 0 800 800" fill="none">
      <path d="M400 0V800M0 400H800" stroke="#fff" stroke-width="3"/>
      <g stroke="#3d4757" stroke-width="1.5" stroke-linecap="round" stroke-linejoin="round">
        ${views.map(lettering).join('')}
      </g>
    </svg>`,
  )
}
