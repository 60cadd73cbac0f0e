import type { Part } from '../mesh.js'

/** The point of a triangle that `squaredDistanceTo` last found, as the shares of its second and third corner. */
export const nearestShares = new Float64Array(2)

/** The squared distance from a point to the triangle that begins at `corner`. It allocates nothing. */
export function squaredDistanceTo(
  { positions, indices }: Part,
  corner: number,
  x: number,
  y: number,
  z: number,
): number {
  const a = indices[corner]! * 3
  const b = indices[corner + 1]! * 3
  const c = indices[corner + 2]! * 3
  const ux = positions[b]! - positions[a]!
  const uy = positions[b + 1]! - positions[a + 1]!
  const uz = positions[b + 2]! - positions[a + 2]!
  const vx = positions[c]! - positions[a]!
  const vy = positions[c + 1]! - positions[a + 1]!
  const vz = positions[c + 2]! - positions[a + 2]!
  const px = x - positions[a]!
  const py = y - positions[a + 1]!
  const pz = z - positions[a + 2]!
  const uu = ux * ux + uy * uy + uz * uz
  const uv = ux * vx + uy * vy + uz * vz
  const vv = vx * vx + vy * vy + vz * vz
  const up = ux * px + uy * py + uz * pz
  const vp = vx * px + vy * py + vz * pz

  const determinant = uu * vv - uv * uv
  let s = (vv * up - uv * vp) / determinant
  let t = (uu * vp - uv * up) / determinant
  if (!(s >= 0 && t >= 0 && s + t <= 1)) {
    // The point is not above the triangle, so the nearest of the three sides decides.
    const ww = uu - 2 * uv + vv
    const wp = vp - up + uu - uv
    const onU = up <= 0 ? 0 : up >= uu ? 1 : up / uu
    const onV = vp <= 0 ? 0 : vp >= vv ? 1 : vp / vv
    const onW = wp <= 0 ? 0 : wp >= ww ? 1 : wp / ww
    const toU = onU * (onU * uu - 2 * up)
    const toV = onV * (onV * vv - 2 * vp)
    const toW = uu - 2 * up + onW * (onW * ww - 2 * wp)
    const least = Math.min(toU, toV, toW)
    s = least === toU ? onU : least === toV ? 0 : 1 - onW
    t = least === toU ? 0 : least === toV ? onV : onW
  }
  nearestShares[0] = s
  nearestShares[1] = t
  const dx = px - s * ux - t * vx
  const dy = py - s * uy - t * vy
  const dz = pz - s * uz - t * vz
  return dx * dx + dy * dy + dz * dz
}

/** How many lengths of `along` a ray goes to meet the triangle that begins at `corner`, from either side, or Infinity. */
export function rayDistanceTo(
  { positions, indices }: Part,
  corner: number,
  from: ArrayLike<number>,
  along: ArrayLike<number>,
): number {
  const a = indices[corner]! * 3
  const b = indices[corner + 1]! * 3
  const c = indices[corner + 2]! * 3
  const ux = positions[b]! - positions[a]!
  const uy = positions[b + 1]! - positions[a + 1]!
  const uz = positions[b + 2]! - positions[a + 2]!
  const vx = positions[c]! - positions[a]!
  const vy = positions[c + 1]! - positions[a + 1]!
  const vz = positions[c + 2]! - positions[a + 2]!
  const wx = from[0]! - positions[a]!
  const wy = from[1]! - positions[a + 1]!
  const wz = from[2]! - positions[a + 2]!
  const px = along[1]! * vz - along[2]! * vy
  const py = along[2]! * vx - along[0]! * vz
  const pz = along[0]! * vy - along[1]! * vx
  const scale = 1 / (ux * px + uy * py + uz * pz)
  const s = (wx * px + wy * py + wz * pz) * scale
  if (!(s >= 0 && s <= 1)) return Infinity
  const qx = wy * uz - wz * uy
  const qy = wz * ux - wx * uz
  const qz = wx * uy - wy * ux
  const t = (along[0]! * qx + along[1]! * qy + along[2]! * qz) * scale
  const distance = (vx * qx + vy * qy + vz * qz) * scale
  return t >= 0 && s + t <= 1 && distance > 0 ? distance : Infinity
}
