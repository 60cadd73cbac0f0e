import { mapRgb, toLinear } from '../color.js'
import { type Color, createMaterial, type Material } from '../mesh.js'

/** For a painted file that does not say what is in its slots. */
const SLOT_COLORS = ['#F2F2F2', '#E5532D', '#2D7DD2', '#3BA55C', '#F4C430', '#8E5BB5', '#333333', '#35C4C4']

/** Reads `#RGB`, `#RRGGBB` or `#RRGGBBAA`, as sRGB. Some CAD programs write an alpha of 0 for an opaque colour. */
export function parseColor(text = ''): Color {
  const digits = text.replace(/[^\da-f]/gi, '')
  const [red = 1, green = 1, blue = 1, alpha] = (
    (digits.length === 3 ? digits.replace(/./g, '$&$&') : digits).match(/../g) ?? []
  ).map((hex) => parseInt(hex, 16) / 255)
  return [red, green, blue, alpha || 1]
}

export const parseLinearColor = (text?: string) => mapRgb(parseColor(text), toLinear)

export function formatColor(srgb: Iterable<number>): string {
  const bytes = Array.from(srgb, (value) =>
    Math.round(Math.min(Math.max(value, 0), 1) * 255)
      .toString(16)
      .padStart(2, '0'),
  )
  return `#${bytes.join('').toUpperCase()}`
}

export function filamentMaterial(filament: number, color?: string): Material {
  const baseColor = parseLinearColor(color || SLOT_COLORS[(filament - 1) % SLOT_COLORS.length])
  return createMaterial({ name: `Filament ${filament}`, filament, baseColor })
}
