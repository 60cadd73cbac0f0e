import { indexList } from './number-list.js'

/** Ear clipping is cubic at worst, so a larger polygon stays a fan. */
const MOST_CORNERS_TO_CLIP = 1000

type Turn = (a: number, b: number, c: number) => number

/** Measures how far three vertices turn in the polygon's own direction. Negative is a dent. */
function turnWithin(corners: number[], positions: Float32Array): Turn {
  const turnAbout = (axis: number, a: number, b: number, c: number) => {
    const u = (axis + 1) % 3
    const v = (axis + 2) % 3
    const au = positions[a * 3 + u]!
    const av = positions[a * 3 + v]!
    return (
      (positions[b * 3 + u]! - au) * (positions[c * 3 + v]! - av) -
      (positions[b * 3 + v]! - av) * (positions[c * 3 + u]! - au)
    )
  }
  let facing = 0
  let area = 0
  for (let axis = 0; axis < 3; axis++) {
    let sum = 0
    for (let at = 2; at < corners.length; at++)
      sum += turnAbout(axis, corners[0]!, corners[at - 1]!, corners[at]!)
    if (Math.abs(sum) > Math.abs(area)) [facing, area] = [axis, sum]
  }
  return (a, b, c) => Math.sign(area) * turnAbout(facing, a, b, c)
}

function clipEars(ring: number[], turn: Turn): number[] {
  const triangles: number[] = []
  for (let at = 0, misses = 0; ring.length > 2; at = (at + 1) % ring.length) {
    const [a, b, c] = [ring.at(at - 1)!, ring[at]!, ring[(at + 1) % ring.length]!]
    const isInside = (p: number) =>
      p !== a && p !== b && p !== c && turn(a, b, p) >= 0 && turn(b, c, p) >= 0 && turn(c, a, p) >= 0
    // A polygon that crosses itself may have no ear, and then any corner has to do.
    if (misses++ < ring.length && (turn(a, b, c) <= 0 || ring.some(isInside))) continue
    triangles.push(a, b, c)
    ring.splice(at, 1)
    misses = 0
  }
  return triangles
}

/** Faces are first stored as fans. Once positions are known, those for which a fan is wrong are cut again. */
export class Polygons {
  private readonly spans = indexList()

  /** Notes a face of `size` corners, whose fan begins at `firstIndex` of the indices. */
  add(firstIndex: number, size: number): void {
    if (size <= 3 || size > MOST_CORNERS_TO_CLIP) return
    this.spans.push(firstIndex)
    this.spans.push(size)
  }

  recutConcave(indices: Uint32Array, positions: Float32Array): void {
    const spans = this.spans.view()
    for (let span = 0; span < spans.length; span += 2) {
      const first = spans[span]!
      const ring = [indices[first]!, indices[first + 1]!]
      while (ring.length < spans[span + 1]!) ring.push(indices[first + ring.length * 3 - 4]!)
      const turn = turnWithin(ring, positions)
      const isFolded = ring.some((corner, at) => at > 1 && turn(ring[0]!, ring[at - 1]!, corner) < 0)
      if (isFolded) indices.set(clipEars(ring, turn), first)
    }
  }
}

/** Which of a face's corners stands at place `step` of its fan: 0 1 2, 0 2 3, and so on. */
export function fanCorner(step: number): number {
  const place = step % 3
  return place === 0 ? 0 : (step - place) / 3 + place
}
