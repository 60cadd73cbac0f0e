import type { PlyElement } from './reading/ply-scanner.js'

/** glTF's extension for Gaussian splats. */
export const SPLAT_EXTENSION = 'KHR_gaussian_splatting'

export function isSplatFileName(path: string): boolean {
  return /\.(splat|ksplat|spz|sog)$/i.test(path)
}

/** A splat's points each have a size and a rotation. PlayCanvas's compressed PLY packs them. */
export function isSplatElement({ properties }: PlyElement): boolean {
  const has = (pattern: RegExp) => properties.some(({ name }) => pattern.test(name))
  return has(/^(scale_0|packed_scale)$/) && has(/^(rot_0|packed_rotation)$/)
}
