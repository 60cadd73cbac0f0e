/*
 * Most generators write with trimesh, which puts its default grey over a texture, and sRGB bytes into `COLOR_0`.
 * Beside a material, that holds the linear colours of a glTF that trimesh only passed on.
 */

export const isByTrimesh = ({ asset }: { asset: { generator?: string | undefined } }) =>
  asset.generator?.includes('trimesh') ?? false

/** A textured material's colour factor, less that grey. */
export function withoutDefaultGrey<T extends number[]>(factor: T): T {
  const isGrey = factor.slice(0, 3).every((value) => Math.abs(value - 0.4) < 1e-3)
  return isGrey ? ([1, 1, 1, factor[3]] as T) : factor
}
