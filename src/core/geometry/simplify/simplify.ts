import { countTriangles, type Mesh } from '../mesh.js'
import { type Attempt, Attempts } from './attempts.js'
import { simplifierReady } from './collapse.js'
import { rebuildParts } from './rebuild.js'
import { restoreSeams } from './restore-seams.js'
import { hasSeams, prepareSurface } from './surface.js'

/** A result that strays by less than this share of the mesh's size is taken without trying rougher ways. */
const GOOD_ERROR = 0.01
const TINY_BUDGET = 200

export interface Simplified {
  mesh: Mesh
  /** Whether the budget was too small for the mesh's seams, so that some were moved. */
  hasMovedSeams: boolean
}

const sizeOf = (attempt?: Attempt) => (attempt ? attempt.origins.length / 3 : Infinity)

/** Within the budget, a rougher way must do much better to win over a gentler one. */
function better(best: Attempt | undefined, attempt: Attempt, budget: number): Attempt | undefined {
  if (!best || sizeOf(best) > budget) return sizeOf(attempt) < sizeOf(best) ? attempt : best
  return sizeOf(attempt) <= budget && attempt.error < best.error / 3 ? attempt : best
}

async function bestAttempt(attempts: Attempts, budget: number): Promise<Attempt | undefined> {
  let best: Attempt | undefined
  for await (const attempt of attempts.byCollapsing(budget)) {
    if (attempts.isSound(attempt)) best = better(best, attempt, budget)
    if (best && sizeOf(best) <= budget && best.error < GOOD_ERROR) break
  }
  if (sizeOf(best) <= budget) return best
  for await (const attempt of attempts.byClustering(budget)) {
    if (attempts.isSound(attempt)) best = better(best, attempt, budget)
  }
  return best
}

/** At most `budget` triangles, unless that would open a closed mesh or leave nothing. The caller should check. */
export async function simplifyMesh(mesh: Mesh, budget: number, signal?: AbortSignal): Promise<Simplified> {
  const triangles = countTriangles(mesh)
  if (triangles <= budget) return { mesh, hasMovedSeams: false }
  await simplifierReady
  const surface = prepareSurface(mesh)
  const attempts = new Attempts(surface, budget, signal)

  let best = await bestAttempt(attempts, budget)
  // Aiming very low can leave nothing, where aiming a little higher leaves the least that there can be.
  const isWorthTrying = (target: number) =>
    target < triangles && (!best || (sizeOf(best) > target && target < TINY_BUDGET))
  for (let target = budget + 2; isWorthTrying(target); target = Math.ceil(target * 1.3)) {
    const next = await bestAttempt(attempts, target)
    if (sizeOf(next) < sizeOf(best)) best = next
  }
  if (!best) return { mesh, hasMovedSeams: false }

  const { shape, origins, keepsSeams } = best
  const wedges = keepsSeams ? origins : restoreSeams(surface, origins)
  return { mesh: rebuildParts(mesh, surface, shape, wedges), hasMovedSeams: !keepsSeams && hasSeams(surface) }
}
