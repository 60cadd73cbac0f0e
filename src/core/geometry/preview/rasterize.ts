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

/** A component of the point where an edge crosses row `y`. Two triangles get the same for their shared edge. */
function onEdge(screen: Float32Array, from: number, to: number, y: number, component: number): number {
  const share = (y - screen[from + 1]!) / (screen[to + 1]! - screen[from + 1]!)
  return screen[from + component]! + (screen[to + component]! - screen[from + component]!) * share
}

/** Samples lie on whole coordinates. */
function fillTriangle(
  screen: Float32Array,
  top: number,
  middle: number,
  bottom: number,
  part: number,
  corner: number,
  { side, parts, corners, nearness }: Visibility,
): void {
  const below = Math.min(side, screen[bottom + 1]!)
  for (let y = Math.max(0, Math.ceil(screen[top + 1]!)); y < below; y++) {
    const isAboveMiddle = y < screen[middle + 1]!
    const from = isAboveMiddle ? top : middle
    const to = isAboveMiddle ? middle : bottom
    const longX = onEdge(screen, top, bottom, y, 0)
    const shortX = onEdge(screen, from, to, y, 0)
    const first = Math.max(0, Math.ceil(Math.min(longX, shortX)))
    const end = Math.min(side, Math.max(longX, shortX))
    if (first >= end) continue

    const longZ = onEdge(screen, top, bottom, y, 2)
    const slope = (onEdge(screen, from, to, y, 2) - longZ) / (shortX - longX)
    for (let x = first; x < end; x++) {
      const z = longZ + (x - longX) * slope
      if (z <= nearness[y * side + x]!) continue
      nearness[y * side + x] = z
      parts[y * side + x] = part
      corners[y * side + x] = corner
    }
  }
}
