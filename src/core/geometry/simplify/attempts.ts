import { memoize, once } from '../memoize.js'
import type { Part } from '../mesh.js'
import { mergePositions } from '../shape/merge-positions.js'
import { unitNormals } from '../shape/normals.js'
import { componentRoots, isWatertight } from '../shape/topology.js'
import { dropUnusedVertices, gather } from '../shape/vertices.js'
import { cluster, collapse, type Collapsed, MOST_TRIANGLES_AT_ONCE } from './collapse.js'
import type { Draft } from './draft.js'
import { dropFlattened, openPinches } from './open-pinches.js'
import { rejoin } from './rejoin.js'
import { countSeamJunctions, hasSeams, type Surface, withoutSeams } from './surface.js'
import { thin } from './thin.js'

/** A large mesh is first thinned to this many times its budget. What follows, retries too, is then cheap. */
const THINNING_FACTOR = 6
const FEWEST_TO_THIN_TO = 30_000
/** Above this a second try is slow, so the first leaves a little room for the triangles that mending adds. */
const LARGE_BUDGET = 50_000
const MOST_TRIES = 8
const FULL_SHARE = 0.95

export interface Attempt extends Draft {
  error: number
  keepsSeams: boolean
}

export const sizeOf = (attempt?: Attempt) => (attempt ? attempt.origins.length / 3 : Infinity)

const thinnedSizeFor = (budget: number) =>
  Math.max(Math.min(budget * THINNING_FACTOR, MOST_TRIANGLES_AT_ONCE / 2), budget, FEWEST_TO_THIN_TO)

/** Mending adds triangles and pruning takes whole pieces, so the target is adjusted until the budget is nearly full. */
function fillBudget(budget: number, attemptAt: (target: number) => Attempt): Attempt {
  let target = budget > LARGE_BUDGET ? Math.floor(budget * 0.99) : budget
  let best = attemptAt(target)
  let [tooFew, tooMany] = [0, Infinity]
  for (let tries = 1, size = sizeOf(best); tries < MOST_TRIES; tries++) {
    if (size <= budget && size >= budget * FULL_SHARE) break
    if (size > budget) tooMany = target
    else tooFew = target
    const guess = Math.floor((target * budget * (1 + FULL_SHARE)) / 2 / Math.max(size, budget / 2))
    target =
      guess > tooFew && guess < tooMany ? guess : Math.floor((tooFew + Math.min(tooMany, target * 2)) / 2)
    if (target <= tooFew) break
    const attempt = attemptAt(target)
    const isStuck = sizeOf(attempt) === size && size > budget
    size = sizeOf(attempt)
    if (sizeOf(best) > budget ? size > 0 && size < sizeOf(best) : size <= budget && size > sizeOf(best))
      best = attempt
    if (isStuck && tooFew === 0) break
  }
  return best
}

/** The ways to bring a surface down to a budget. */
export class Attempts {
  private readonly original = once(() => withoutSeams(this.surface, this.surface.wedges.indices))
  private readonly isOriginalClosed = once(() => isWatertight(this.original()))
  private readonly originalRoots = once(() => componentRoots(this.original()))
  private readonly pointNormals = once(() => unitNormals(this.original()))
  private readonly seamJunctions = once(() => countSeamJunctions(this.surface))
  private readonly withSeams = memoize((size: number) => thin(this.surface.wedges, size, this.signal), 1)
  private readonly seamlessFromWhole = memoize(
    (size: number) => this.thinSeamless(this.surface.wedges, size),
    1,
  )
  private readonly seamlessFromThinned = memoize(
    async (size: number) => this.thinSeamless(await this.withSeams(size), size),
    1,
  )

  constructor(
    private readonly surface: Surface,
    private readonly signal?: AbortSignal,
  ) {}

  /** The gentlest first: along the seams, then across them, then also dropping loose specks and flat fins. */
  async *byCollapsing(budget: number, weighsShading: boolean): AsyncIterable<Attempt> {
    const fill = (bare: Part, keepsSeams: boolean, prunes = false) => {
      const normals = weighsShading ? this.pointNormals() : undefined
      const part = {
        ...bare,
        normals: normals && keepsSeams ? gather(normals, 3, this.surface.pointOf) : normals,
      }
      let last: Collapsed = { indices: part.indices, error: 0 }
      return fillBudget(budget, (target) => {
        // Mending often adds just a few triangles too many, and going on from there is far quicker than starting over.
        const from = !prunes && target * 3 < last.indices.length ? last : { indices: part.indices, error: 0 }
        const { indices, error } = collapse(
          { ...part, indices: from.indices },
          target,
          prunes ? ['Prune'] : [],
        )
        last = { indices, error: Math.max(error, from.error) }
        return this.mend(last, keepsSeams, prunes)
      })
    }
    if (this.mayKeepSeams(budget)) yield fill(await this.withSeams(thinnedSizeFor(budget)), true)
    if (hasSeams(this.surface)) yield fill(await this.seamless(budget), false)
    yield fill(await this.seamless(budget), false, true)
  }

  /** The last resort, which a closed mesh is spared. */
  async *byClustering(budget: number): AsyncIterable<Attempt> {
    if (this.isOriginalClosed()) return
    const part = await this.seamless(budget)
    yield fillBudget(budget, (target) => this.mend(cluster(part, target), false))
  }

  /** Whether something is left, which is still a solid if the original was one. */
  isSound({ shape }: Attempt): boolean {
    if (shape.indices.length === 0) return false
    const isSolid = shape.indices.length / 3 >= 4 && isWatertight(mergePositions(dropUnusedVertices(shape)))
    return isSolid || !this.isOriginalClosed()
  }

  /** A surface has half as many points as triangles, and the shape needs some of them free. */
  private mayKeepSeams(budget: number): boolean {
    return this.seamJunctions() <= budget * 0.4
  }

  private seamless(budget: number): Promise<Part> {
    return (this.mayKeepSeams(budget) ? this.seamlessFromThinned : this.seamlessFromWhole)(
      thinnedSizeFor(budget),
    )
  }

  private thinSeamless({ indices }: Part, size: number): Promise<Part> {
    const { wedges, wedgeOf } = this.surface
    const colors = wedges.colors && gather(wedges.colors, 4, wedgeOf)
    return thin({ ...withoutSeams(this.surface, indices), colors }, size, this.signal)
  }

  private mend({ indices, error }: Collapsed, keepsSeams: boolean, prunes = false): Attempt {
    const { surface } = this
    const shape = keepsSeams ? withoutSeams(surface, indices) : { positions: surface.pointPositions, indices }
    const draft: Draft = { shape, origins: indices, anchors: [] }
    const whole = rejoin(
      prunes && this.isOriginalClosed() ? dropFlattened(draft) : draft,
      this.original,
      this.originalRoots,
    )
    const opened = openPinches(whole)
    // A surface that was not watertight gains nothing by the triangles that this costs.
    return { ...(opened === whole || this.isOriginalClosed() ? opened : whole), error, keepsSeams }
  }
}
