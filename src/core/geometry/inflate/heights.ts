import type { Raster } from '../pictures/raster.js'
import { edgeCrossing } from './outline.js'

const SWEEPS_PER_CELL = 2

/**
 * The height of the surface above each node, in cells. It is the root of the u that solves ∇²u = -4 inside the
 * outline and is 0 on it: a disc gives exactly a hemisphere, a narrow part a thin tube, and nothing has a crease.
 */
export function solveHeights(outline: Raster): Float32Array {
  const { width, height, values } = outline
  const nodes = Int32Array.from(values.keys()).filter((node) => values[node]! > 0)
  // An edge that passes between two nodes pulls the harder the nearer it is. This keeps the grid out of the shape.
  const weights = Float64Array.from(nodes, (node) => {
    const pull = (other: number) => (values[other]! > 0 ? 1 : 1 / edgeCrossing(outline, node, other))
    return 1 / (pull(node - 1) + pull(node + 1) + pull(node - width) + pull(node + width))
  })

  // Successive over-relaxation, tuned for the whole grid, which no part of the subject can outgrow.
  const span = Math.SQRT2 / Math.hypot(1 / width, 1 / height)
  const overshoot = 2 / (1 + Math.sin(Math.PI / span))
  const u = new Float64Array(values.length)
  for (let sweep = 0; sweep < span * SWEEPS_PER_CELL; sweep++) {
    for (let i = 0; i < nodes.length; i++) {
      const node = nodes[i]!
      const balanced = (u[node - 1]! + u[node + 1]! + u[node - width]! + u[node + width]! + 4) * weights[i]!
      u[node] = u[node]! + overshoot * (balanced - u[node]!)
    }
  }
  return Float32Array.from(u, Math.sqrt)
}
