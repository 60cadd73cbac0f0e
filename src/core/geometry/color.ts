/* A mesh holds linear colours, as glTF does. Textures, OBJ, PLY and 3MF hold sRGB. */

export const toLinear = (value: number) =>
  value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4

export const toSrgb = (value: number) =>
  value <= 0.0031308 ? value * 12.92 : value >= 1 ? 1 : 1.055 * value ** (1 / 2.4) - 0.055

/** A colour, or a list of RGBA colours, with red, green and blue changed and alpha left. */
export function mapRgb<T extends number[] | Float32Array>(colors: T, change: (value: number) => number): T {
  const changed = colors.slice() as T
  for (let at = 0; at < colors.length; at++) if (at % 4 !== 3) changed[at] = change(colors[at]!)
  return changed
}
