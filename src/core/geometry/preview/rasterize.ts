/** Which triangle is seen at each sample of a square view. Only those are shaded, so a dense mesh costs little more. */
export interface Visibility {
  side: number
  /** The number of the triangle's part, or NOTHING. */
  parts: Int32Array
  /** The place of the triangle's first index in that part. */
  corners: Int32Array
  nearness: Float32Array
}

export const NOTHING = -1

export function createVisibility(side: number): Visibility {
  const samples = side * side
  return {
    side,
    parts: new Int32Array(samples),
    corners: new Int32Array(samples),
    nearness: new Float32Array(samples),
  }
}

export function clearVisibility({ parts, nearness }: Visibility): void {
  parts.fill(NOTHING)
  nearness.fill(-Infinity)
}

function missesSamples(screen: Float32Array, a: number, b: number, c: number): boolean {
  const next = Math.ceil(screen[a]!)
  return ((next ^ Math.ceil(screen[b]!)) | (next ^ Math.ceil(screen[c]!))) === 0
}

/** Both faces of every triangle are drawn, because open and inside-out meshes are worth seeing too. */
export function rasterize(
  screen: Float32Array,
  indices: Uint32Array,
  part: number,
  visibility: Visibility,
): void {
  for (let corner = 0; corner < indices.length; corner += 3) {
    const a = indices[corner]! * 3
    const b = indices[corner + 1]! * 3
    const c = indices[corner + 2]! * 3
    // Most triangles of a dense mesh fall between two rows or two columns of samples.
    if (missesSamples(screen, a + 1, b + 1, c + 1) || missesSamples(screen, a, b, c)) continue

    const aIsHigher = screen[a + 1]! < screen[b + 1]!
    const upper = aIsHigher ? a : b
    const lower = aIsHigher ? b : a
    if (screen[c + 1]! < screen[upper + 1]!) fillTriangle(screen, c, upper, lower, part, corner, visibility)
    else if (screen[c + 1]! < screen[lower + 1]!)
      fillTriangle(screen, upper, c, lower, part, corner, visibility)
    else fillTriangle(screen, upper, lower, c, part, corner, visibility)
  }
}

/** Samples lie on whole coordinates. Each edge is followed from its top, so two triangles agree on the one they share. */
function fillTriangle(
  screen: Float32Array,
  top: number,
  middle: number,
  bottom: number,
  part: number,
  corner: number,
  { side, parts, corners, nearness }: Visibility,
): void {
  const topX = screen[top]!
  const topY = screen[top + 1]!
  const topZ = screen[top + 2]!
  const middleX = screen[middle]!
  const middleY = screen[middle + 1]!
  const bottomY = screen[bottom + 1]!
  const longSlope = (screen[bottom]! - topX) / (bottomY - topY)
  const upperSlope = (middleX - topX) / (middleY - topY)
  const lowerSlope = (screen[bottom]! - middleX) / (bottomY - middleY)
  const zPerRow = (screen[bottom + 2]! - topZ) / (bottomY - topY)
  const zPerColumn =
    (screen[middle + 2]! - topZ - zPerRow * (middleY - topY)) /
    (middleX - topX - longSlope * (middleY - topY) || 1)

  const below = bottomY < side ? bottomY : side
  for (let y = topY > 0 ? Math.ceil(topY) | 0 : 0; y < below; y++) {
    const longX = topX + longSlope * (y - topY)
    const shortX = y < middleY ? topX + upperSlope * (y - topY) : middleX + lowerSlope * (y - middleY)
    const left = longX < shortX ? longX : shortX
    const right = longX < shortX ? shortX : longX
    const end = right < side ? right : side
    const z = topZ + zPerRow * (y - topY) - zPerColumn * longX
    for (let x = left > 0 ? Math.ceil(left) | 0 : 0, at = y * side + x; x < end; x++, at++) {
      if (z + zPerColumn * x <= nearness[at]!) continue
      nearness[at] = z + zPerColumn * x
      parts[at] = part
      corners[at] = corner
    }
  }
}
