import { isWatertight } from '../geometry/topology.js'
import { gather, lookUp } from '../geometry/vertices.js'
import type { Part } from '../mesh.js'
import { cluster, collapse, type Collapsed, thinOut } from './collapse.js'
import { countSeamJunctions, hasSeams, type Surface, withoutSeams } from './surface.js'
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
  private meantPinches: Set<number> | undefined
  private readonly thinnedSize: number
  /** The thinned surface, while it still has its seams. */
  private readonly seamed: Part | undefined
  private thinnedSeamless: Part | undefined

  constructor(
    private readonly surface: Surface,
    budget: number,
  ) {
    this.thinnedSize = Math.max(budget * THINNING_FACTOR, FEWEST_TO_THIN_TO)
    // A surface has half as many points as triangles, and junctions may claim half of those.
    if (countSeamJunctions(surface) <= budget / 4) this.seamed = this.thin(surface.wedges)
  }

  /** The gentlest first: along the seams, then across them, then also dropping the smallest loose pieces. */
  *byCollapsing(budget: number): Iterable<Attempt> {
    if (this.seamed) yield this.finish(collapse(this.seamed, budget), true)
    if (hasSeams(this.surface)) yield this.finish(collapse(this.seamless(), budget), false)
    yield this.finish(collapse(this.seamless(), budget, ['Prune']), false)
  }

  /** The last resort, which a closed mesh is spared. */
  *byClustering(budget: number): Iterable<Attempt> {
    if (!isWatertight(this.original())) yield this.finish(cluster(this.seamless(), budget), false)
  }

  private original(): Part {
    return withoutSeams(this.surface, this.surface.wedges.indices)
  }

  private seamless(): Part {
    const { surface, seamed } = this
    const { wedges, wedgeOf } = surface
    return (this.thinnedSeamless ??= this.thin({
      ...withoutSeams(surface, (seamed ?? wedges).indices),
      colors: wedges.colors && gather(wedges.colors, 4, wedgeOf),
    }))
  }

  private thin(part: Part): Part {
    const isLarge = part.indices.length / 3 > this.thinnedSize * 2
    return isLarge ? { ...part, indices: thinOut(part, this.thinnedSize) } : part
  }

  private finish({ indices, error }: Collapsed, keepsSeams: boolean): Attempt {
    const { surface } = this
    const shape = keepsSeams ? withoutSeams(surface, indices) : { positions: surface.pointPositions, indices }
    // A pinch that the original has too, as on a two-sided leaf, is meant.
    const isNew = (point: number) => !(this.meantPinches ??= findPinches(this.original())).has(point)
    const pinches = [...findPinches(shape)].filter(isNew)
    if (pinches.length === 0) return { shape, error, origins: indices, keepsSeams }
    const mended = unpinch(shape, pinches)
    return { shape: mended.shape, error, origins: lookUp(indices, mended.kept), keepsSeams }
  }
}
