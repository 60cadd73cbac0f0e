import type { Color } from '../mesh.js'

const toLinear = (value: number) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4)
const toSrgb = (value: number) => (value <= 0.0031308 ? value * 12.92 : 1.055 * value ** (1 / 2.4) - 0.055)
const mapRgb = (color: Color, change: (value: number) => number) =>
  color.map((value, at) => (at < 3 ? change(value) : value)) as Color

/** A material's colour is linear, as in glTF. 3MF's is sRGB. */
export const linearColor = (srgb: Color) => mapRgb(srgb, toLinear)
export const srgbColor = (linear: Color) => mapRgb(linear, toSrgb)

/** Reads `#RRGGBB` or `#RRGGBBAA`. Some CAD programs write an alpha of 0 for an opaque colour. */
export function parseColor(text = ''): Color {
  const [red = 1, green = 1, blue = 1, alpha] = (text.match(/[\da-f]{2}/gi) ?? []).map(
    (hex) => parseInt(hex, 16) / 255,
  )
  return [red, green, blue, alpha || 1]
}

export function formatColor(color: Iterable<number>): string {
  const bytes = Array.from(color, (value) =>
    Math.round(value * 255)
      .toString(16)
      .padStart(2, '0'),
  )
  return `#${bytes.join('').toUpperCase()}`
}
