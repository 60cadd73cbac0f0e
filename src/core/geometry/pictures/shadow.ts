import type { Backdrop } from './backdrop.js'
import { EDGE, type Edges } from './edges.js'
import { type Box, boxOf, distanceTo, pixelsWhere, type Raster } from './raster.js'

/*
 * A shadow is the backdrop made darker, and it fades out where an object has an edge. So the pixels that could be
 * shadow are claimed from two sides, from faded outlines and from sharp ones, and no claim passes an edge.
 */

/** A drawn shadow has an edge too. It is known by being pale, flat, and wide against the subject. */
const DRAWN = { mostContrast: 0.3, leastFlatness: 2.5, leastWidth: 0.5, mostHeight: 0.3 }
/** If less than this share would be left, the picture is of something grey and blurred. */
const LEAST_SHARE_LEFT = 0.3
const [UNCLAIMED, SHADOW, OBJECT] = [0, 1, 2]

/** Pixels that could be shadow, and which of them each side holds. */
class Claims {
  readonly owners: Uint8Array

  constructor(
    private readonly contrast: Raster,
    private readonly isOpen: (i: number) => boolean,
  ) {
    this.owners = new Uint8Array(contrast.values.length)
  }

  take(pixels: number[], owner: number): number[] {
    const free = pixels.filter((i) => this.isFree(i))
    for (const i of free) this.owners[i] = owner
    return free
  }

  /** Each of `front` claims its neighbours, for so many rounds. It gives those claimed in the last. */
  spread(front: number[], mayPass: (from: number, to: number) => boolean, rounds = Infinity): number[] {
    const { width } = this.contrast
    for (let round = 0; round < rounds && front.length > 0; round++) {
      const next: number[] = []
      for (const from of front) {
        const x = from % width
        for (const to of [
          x > 0 ? from - 1 : from,
          x < width - 1 ? from + 1 : from,
          from - width,
          from + width,
        ]) {
          if (!this.isFree(to) || !mayPass(from, to)) continue
          this.owners[to] = this.owners[from]!
          next.push(to)
        }
      }
      front = next
    }
    return front
  }

  heldBy(owner: number): number[] {
    return pixelsWhere(this.contrast, (i) => this.owners[i] === owner)
  }

  private isFree(i: number): boolean {
    return this.owners[i] === UNCLAIMED && this.isOpen(i)
  }
}

/** The patch of one shade at the very bottom of the subject, if it looks like a drawn shadow. */
function findDrawnShadow(
  { contrast, isDimmed }: Backdrop,
  { isEdge, span }: Edges,
  threshold: number,
  subject: Box,
) {
  const { values } = contrast
  const isInside = (i: number) => values[i]! > threshold && !isEdge[i]
  const patch = new Claims(
    contrast,
    (i) => isInside(i) && isDimmed[i] === 1 && values[i]! < DRAWN.mostContrast,
  )
  const lowest = pixelsWhere(contrast, (i) => i / contrast.width > subject.top + subject.height - 5 * span)
  patch.spread(patch.take(lowest, SHADOW), () => true)
  const { width, height } = boxOf(contrast, (i) => patch.owners[i] === SHADOW)
  const isFlat = width >= height * DRAWN.leastFlatness && height <= subject.height * DRAWN.mostHeight
  return isFlat && width >= subject.width * DRAWN.leastWidth ? patch.heldBy(SHADOW) : []
}

/** Takes a shadow under the subject for backdrop, by setting its contrast to 0. `faded` is where the outline fades. */
export function removeShadows(backdrop: Backdrop, edges: Edges, faded: number[], threshold: number): void {
  const { contrast, isDimmed } = backdrop
  const { isEdge, span } = edges
  const { values, width } = contrast
  const isSubject = (i: number) => values[i]! > threshold
  const box = boxOf(contrast, isSubject)
  const lowerHalf = faded.filter((i) => i / width > box.top + box.height / 2)
  const claims = new Claims(contrast, (i) => isSubject(i) && isDimmed[i] === 1)
  const seeds = claims.take([...lowerHalf, ...findDrawnShadow(backdrop, edges, threshold, box)], SHADOW)
  if (seeds.length === 0) return

  // With a head start the shadow holds all its own rim, so that what is left near the outline lies behind an edge.
  const offEdges = (_: number, to: number) => !isEdge[to]
  const shadowFront = claims.spread(seeds, offEdges, 8 * span)
  const toBackdrop = distanceTo(contrast, (i) => !isSubject(i))
  const behindEdge = pixelsWhere(
    contrast,
    (i) => !isEdge[i] && toBackdrop[i]! <= 2 * span + 1 && values[i]! > threshold * 2,
  )
  claims.spread([...claims.take(behindEdge, OBJECT), ...shadowFront], offEdges)
  // Pixels count as an edge some way before it, so the shadow goes on through those that are no darker.
  claims.spread(claims.heldBy(SHADOW), (from, to) => values[to]! - values[from]! < 1.5 * EDGE, 3 * span)

  const shadow = claims.heldBy(SHADOW)
  const area = pixelsWhere(contrast, isSubject).length
  if (shadow.length <= area * (1 - LEAST_SHARE_LEFT)) for (const i of shadow) values[i] = 0
}
