import { mergePositions } from '../geometry/merge-positions.js'
import { isWatertight } from '../geometry/topology.js'
import { dropUnusedVertices, gather, lookUp } from '../geometry/vertices.js'
import type { Part } from '../mesh.js'
import { cluster, collapse, type Collapsed, MOST_TRIANGLES_AT_ONCE } from './collapse.js'
import { countSeamJunctions, hasSeams, type Surface, withoutSeams } from './surface.js'
import { thin } from './thin.js'
import { findPinches, unpinch } from './unpinch.js'

/** A large mesh is first thinned to this many times its budget. What follows, retries too, is then cheap. */
const THINNING_FACTOR = 6
const FEWEST_TO_THIN_TO = 30_000

export interface Attempt {
  shape: Part
  error: number
  /** Where each corner of the shape came from: a wedge if seams were kept, and otherwise a point. */
  origins: Uint32Array
  keepsSeams: boolean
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
      yield this.finish(collapse(this.thinnedWithSeams, budget), true)
    }
    if (hasSeams(surface)) yield this.finish(collapse(await this.seamless(), budget), false)
    yield this.finish(collapse(await this.seamless(), budget, ['Prune']), false)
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

  private finish({ indices, error }: Collapsed, keepsSeams: boolean): Attempt {
    const { surface } = this
    const shape = keepsSeams ? withoutSeams(surface, indices) : { positions: surface.pointPositions, indices }
    const pinches = findPinches(shape)
    // A pinch that the original has too, as on a two-sided leaf, is meant.
    if (pinches.size > 0)
      for (const point of findPinches(around(this.original(), pinches))) pinches.delete(point)
    if (pinches.size === 0) return { shape, error, origins: indices, keepsSeams }
    const mended = unpinch(shape, pinches)
    return { shape: mended.shape, error, origins: lookUp(indices, mended.kept), keepsSeams }
  }
}

/** The triangles that touch any of `vertices`. */
function around({ positions, indices }: Part, vertices: Set<number>): Part {
  const isWanted = new Uint8Array(positions.length / 3)
  for (const vertex of vertices) isWanted[vertex] = 1
  const near: number[] = []
  for (let at = 0; at < indices.length; at += 3) {
    if (isWanted[indices[at]!]! | isWanted[indices[at + 1]!]! | isWanted[indices[at + 2]!]!) {
      near.push(indices[at]!, indices[at + 1]!, indices[at + 2]!)
    }
  }
  return { positions, indices: Uint32Array.from(near) }
}
