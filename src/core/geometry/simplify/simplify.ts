import { once } from '../memoize.js'
import { countTriangles, type Mesh } from '../mesh.js'
import { type Attempt, Attempts, sizeOf } from './attempts.js'
import { simplifierReady } from './collapse.js'
import { cornerNormals, inheritNormals, normalsReady } from './normals.js'
import { type Lineage, rebuildParts } from './rebuild.js'
import { restoreSeams } from './restore-seams.js'
import { hasSeams, prepareSurface } from './surface.js'

/** A result that strays by less than this share of the mesh's size is taken without trying rougher ways. */
const GOOD_ERROR = 0.01
/** Down to this share of its triangles, a mesh looks best with its own normals. Below it they would be noise. */
const LEAST_SHARE_FOR_OWN_NORMALS = 1 / 8
const TINY_BUDGET = 200
const LEAST_SHARE_USED = 0.9

export interface Simplified {
  mesh: Mesh
  /** Whether the budget was too small for the mesh's seams, so that some were moved. */
  hasMovedSeams: boolean
  /** One for each part. They are absent if the mesh is unchanged. */
  lineages?: Lineage[]
}

/** Within the budget, a rougher way must do much better to win over a gentler one that uses the budget as well. */
function better(best: Attempt | undefined, attempt: Attempt, budget: number): Attempt | undefined {
  if (!best || sizeOf(best) > budget) return sizeOf(attempt) < sizeOf(best) ? attempt : best
  if (sizeOf(attempt) > budget) return best
  const [isBestFull, isFull] = [best, attempt].map((one) => sizeOf(one) >= budget * LEAST_SHARE_USED)
  const margin = isBestFull === isFull ? 3 : isFull ? 0.5 : 10
  return attempt.error < best.error / margin ? attempt : best
}

async function bestAttempt(
  attempts: Attempts,
  budget: number,
  weighsShading = false,
): Promise<Attempt | undefined> {
  let best: Attempt | undefined
  for await (const attempt of attempts.byCollapsing(budget, weighsShading)) {
    if (attempts.isSound(attempt)) best = better(best, attempt, budget)
    if (best && sizeOf(best) <= budget && best.error < GOOD_ERROR) break
  }
  if (sizeOf(best) <= budget) return best
  for await (const attempt of attempts.byClustering(budget)) {
    if (attempts.isSound(attempt)) best = better(best, attempt, budget)
  }
  return best
}

/**
 * A function that gives the mesh with at most `budget` triangles, unless that would open a closed mesh or leave
 * nothing. The caller should check. `tags` has a number for each vertex of all parts, and where they differ is a seam.
 */
export function simplifierFor(mesh: Mesh, signal?: AbortSignal, tags?: Uint32Array) {
  const triangles = countTriangles(mesh)
  const prepare = once(() => {
    const surface = prepareSurface(mesh, tags)
    return { surface, attempts: new Attempts(surface, signal) }
  })

  return async (budget: number): Promise<Simplified> => {
    if (triangles <= budget) return { mesh, hasMovedSeams: false }
    await Promise.all([simplifierReady, normalsReady])
    signal?.throwIfAborted()
    const { surface, attempts } = prepare()
    const hasNormals = mesh.parts.some(({ normals }) => normals)
    const keepsNormals = hasNormals && budget >= triangles * LEAST_SHARE_FOR_OWN_NORMALS
    let best = await bestAttempt(attempts, budget, keepsNormals)
    // Aiming very low can leave nothing, where aiming a little higher leaves the least that there can be.
    const isWorthTrying = (target: number) =>
      target < triangles && (!best || (sizeOf(best) > target && target < TINY_BUDGET))
    for (let target = budget + 2; isWorthTrying(target); target = Math.ceil(target * 1.3)) {
      const next = await bestAttempt(attempts, target)
      if (sizeOf(next) < sizeOf(best)) best = next
    }
    if (!best || sizeOf(best) >= triangles) return { mesh, hasMovedSeams: false }

    const { shape, origins, keepsSeams } = best
    const wedges = keepsSeams ? origins : restoreSeams(surface, origins)
    const normals = keepsNormals
      ? inheritNormals(shape, wedges, mesh, surface)
      : hasNormals
        ? cornerNormals(shape)
        : undefined
    return {
      ...rebuildParts(mesh, surface, best, wedges, normals),
      hasMovedSeams: !keepsSeams && hasSeams(surface),
    }
  }
}
