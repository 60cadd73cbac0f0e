import { MAP_SIDE } from './faces.js'
import type { FarSide } from './far-side.js'
import { type Mirror, reflect } from './mirror.js'
import type { Projector } from './projector.js'

/** As shares of the subject: how far off the seen surface a point may lie, and its mirror image. */
const TOLERANCE = { seen: 0.006, mirrored: 0.05 }
/** The back of a limb lies within this many of its radii behind its front. */
const THROUGH_GIRTHS = 6

/** A point that is seen this surely needs no guess. */
export const CERTAIN = 0.999

/** How far the colour in front of the point aimed at may be copied straight through to it, from 0 to 1. */
function throughAt(projector: Projector, { through, girth }: FarSide): number {
  const allowed = projector.lookUp(through)
  return allowed && allowed * projector.within((THROUGH_GIRTHS * projector.lookUp(girth)) / MAP_SIDE)
}

/** What the pictures say of a point: what one of them shows, or else its mirror image, or else its near side. */
export class Evidence {
  /** What `look` last found, from 0 to 255. */
  readonly color = new Float64Array(3)
  /** Whether to keep clear of the outline, for colours that are to be spread. */
  readsInside = false
  private readonly twin = { point: new Float64Array(3), normal: new Float64Array(3) }
  private total = 0
  private through = 0

  /** `mirror` and `farSide` belong to the first projector. */
  constructor(
    private readonly projectors: Projector[],
    private readonly mirror?: Mirror,
    private readonly farSide?: FarSide,
  ) {}

  /** Sets `color` to what the pictures show of a point, and gives its certainty from 0 to 1. */
  look(point: Float64Array, normal: Float64Array): number {
    const { projectors, farSide } = this
    this.total = this.through = 0
    let certainty = 0
    for (let i = 0; i < projectors.length; i++) {
      const projector = projectors[i]!
      const squareness = projector.aim(point, normal)
      if (squareness === 0) continue
      const seen = squareness * projector.within(TOLERANCE.seen)
      if (i === 0 && farSide && seen < CERTAIN) this.through = squareness * throughAt(projector, farSide)
      certainty = Math.max(certainty, seen)
      // The picture that faces the point leads, so that two which disagree blur only a narrow band.
      this.add(projector, projectors.length > 1 ? seen * projector.facing ** 6 : seen)
    }
    return (this.total = certainty)
  }

  /** Adds to `look` what the point's mirror image and near side show. `trust` is the mirror's, at this point. */
  lookFurther(point: Float64Array, normal: Float64Array, trust = 0): number {
    const { mirror, farSide, twin, through } = this
    const main = this.projectors[0]!
    if (this.total >= CERTAIN || !farSide) return this.total
    if (mirror && trust > 0) {
      const image = reflect(mirror, mirror.offset, point, twin.point)
      const squareness = main.aim(image, reflect(mirror, 0, normal, twin.normal))
      const near = squareness && squareness * main.within(TOLERANCE.mirrored)
      if (near > 0) this.add(main, (1 - this.total) * trust * near * main.lookUp(farSide.mirrored))
      if (through > 0 && this.total < 1) main.aim(point, normal)
    }
    this.add(main, (1 - this.total) * through)
    return this.total
  }

  private add(projector: Projector, weight: number): void {
    if (!(weight > 0)) return
    const { color } = this
    const own = this.readsInside ? projector.readInside() : projector.read()
    this.total += weight
    for (let i = 0; i < 3; i++) color[i]! += ((own[i]! - color[i]!) * weight) / this.total
  }
}
