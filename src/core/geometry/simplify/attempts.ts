import { mergePositions } from '../shape/merge-positions.js'
import { around, countComponents, isWatertight } from '../shape/topology.js'
import { dropUnusedVertices, gather, lookUp } from '../shape/vertices.js'
import type { Part } from '../mesh.js'
import { cluster, collapse, type Collapsed, MOST_TRIANGLES_AT_ONCE } from './collapse.js'
import { countSeamJunctions, hasSeams, type Surface, withoutSeams } from './surface.js'
import { thin } from './thin.js'
import { findPinches, unpinch } from '../shape/unpinch.js'

/** A large mesh is first thinned to this many times its budget. What follows, retries too, is then cheap. */
const THINNING_FACTOR = 6
const FEWEST_TO_THIN_TO = 30_000
const MOST_RETRIES = 5
/** Above this a retry is slow, and what comes off is a speck. */
const LARGEST_BUDGET_TO_RETRY = 50_000

export interface Attempt {
  shape: Part
  error: number
  /** Where each corner of the shape came from: a wedge if seams were kept, and otherwise a point. */
  origins: Uint32Array
  keepsSeams: boolean
  /** The points that were pinched, if parting them cut a piece off. */
  cuts: number[]
}

/** The ways to bring a surface down to a budget. */
export class Attempts {
  private readonly thinnedSize: number
  private readonly mayKeepSeams: boolean
  private wasClosed: boolean | undefined
  private thinnedWithSeams: Part | undefined
  private thinnedWithout: Part | undefined

  constructor(
    private readonly surface: Surface,
    budget: number,
    private readonly signal?: AbortSignal,
  ) {
    const roomy = Math.min(budget * THINNING_FACTOR, MOST_TRIANGLES_AT_ONCE / 2)
    this.thinnedSize = Math.max(roomy, budget, FEWEST_TO_THIN_TO)
    // A surface has half as many points as triangles, and the shape needs some of them free.
    this.mayKeepSeams = countSeamJunctions(surface) <= budget * 0.4
  }

  /** The gentlest first: along the seams, then across them, then also dropping the smallest loose pieces. */
  async *byCollapsing(budget: number): AsyncIterable<Attempt> {
    const { surface } = this
    if (this.mayKeepSeams) {
      this.thinnedWithSeams ??= await thin(surface.wedges, this.thinnedSize, this.signal)
      yield this.collapseInOnePiece(this.thinnedWithSeams, budget, true)
    }
    if (hasSeams(surface)) yield this.collapseInOnePiece(await this.seamless(), budget, false)
    yield this.finish(collapse(await this.seamless(), budget, { flags: ['Prune'] }), false)
  }

  /** The last resort, which a closed mesh is spared. */
  async *byClustering(budget: number): AsyncIterable<Attempt> {
    if (!this.isOriginalClosed()) yield this.finish(cluster(await this.seamless(), budget), false)
  }

  /** Whether something is left, which is still a solid if the original was one. */
  isSound({ shape }: Attempt): boolean {
    if (shape.indices.length === 0) return false
    const isSolid = shape.indices.length / 3 >= 4 && isWatertight(mergePositions(dropUnusedVertices(shape)))
    return isSolid || !this.isOriginalClosed()
  }

  private isOriginalClosed(): boolean {
    return (this.wasClosed ??= isWatertight(this.original()))
  }

  private original(): Part {
    return withoutSeams(this.surface, this.surface.wedges.indices)
  }

  private async seamless(): Promise<Part> {
    if (this.thinnedWithout) return this.thinnedWithout
    const { wedges, wedgeOf } = this.surface
    const shape = withoutSeams(this.surface, (this.thinnedWithSeams ?? wedges).indices)
    const colors = wedges.colors && gather(wedges.colors, 4, wedgeOf)
    return (this.thinnedWithout = await thin({ ...shape, colors }, this.thinnedSize, this.signal))
  }

  /** Where a thin limb would come off, tries again with the points around that place held, if that costs little. */
  private collapseInOnePiece(part: Part, budget: number, keepsSeams: boolean): Attempt {
    const first = this.finish(collapse(part, budget), keepsSeams)
    if (first.cuts.length === 0 || budget > LARGEST_BUDGET_TO_RETRY) return first
    // The retry starts from a finer stage, at which the limb must still be whole.
    for (const factor of [2, 4]) {
      const finer = { ...part, indices: collapse(part, budget * factor).indices }
      const retry = this.retryHolding(finer, budget, first)
      if (retry) return retry
    }
    return first
  }

  private retryHolding(
    part: Part,
    budget: number,
    { keepsSeams, error, cuts }: Attempt,
  ): Attempt | undefined {
    const { surface } = this
    const shape = keepsSeams ? withoutSeams(surface, part.indices) : part
    const held = new Set(around(shape, cuts).indices)
    const isHeld = (vertex: number) => held.has(keepsSeams ? surface.pointOf[vertex]! : vertex)
    for (let round = 0, heldBefore = 0; round < MOST_RETRIES && held.size > heldBefore; round++) {
      const retry = this.finish(collapse(part, budget, { isHeld }), keepsSeams)
      if (retry.origins.length / 3 > budget || retry.error > error * 2) break
      if (retry.cuts.length === 0) return retry
      heldBefore = held.size
      for (const point of around(shape, retry.cuts).indices) held.add(point)
    }
    return undefined
  }

  private finish({ indices, error }: Collapsed, keepsSeams: boolean): Attempt {
    const { surface } = this
    const shape = keepsSeams ? withoutSeams(surface, indices) : { positions: surface.pointPositions, indices }
    const pinches = findPinches(shape)
    // A pinch that the original has too, as on a two-sided leaf, is meant.
    if (pinches.size > 0)
      for (const point of findPinches(around(this.original(), pinches))) pinches.delete(point)
    if (pinches.size === 0) return { shape, error, origins: indices, keepsSeams, cuts: [] }
    const mended = unpinch(shape, pinches)
    const suspects = mended.parted.length > 0 ? mended.parted : [...pinches]
    const cuts = countComponents(mended.shape) > countComponents(shape) ? suspects : []
    return { shape: mended.shape, error, origins: lookUp(indices, mended.kept), keepsSeams, cuts }
  }
}
