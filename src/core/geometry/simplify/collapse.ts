import { MeshoptSimplifier, type SimplifierFlags } from 'meshoptimizer/simplifier'

import { type Part, WIDTHS } from '../mesh.js'
import { lookUp, pickVertices } from '../shape/vertices.js'

export interface Collapsed {
  indices: Uint32Array
  /** How far the surface moved, as a share of its size. */
  error: number
}

/** The budget decides, not the error. */
const ANY_ERROR = 1e10
/** What fits in WebAssembly's memory. */
export const MOST_TRIANGLES_AT_ONCE = 6_000_000
const WEIGHTS = { normals: 0.15, uvs: 1, colors: 0.5 }

export const simplifierReady = MeshoptSimplifier.ready

const indexCount = ({ indices }: Part, triangles: number) => Math.min(triangles * 3, indices.length)

function interleave(part: Part) {
  const attributes = (['normals', 'uvs', 'colors'] as const).filter((attribute) => part[attribute])
  const weights = attributes.flatMap((attribute) => Array<number>(WIDTHS[attribute]).fill(WEIGHTS[attribute]))
  const values = new Float32Array((part.positions.length / 3) * weights.length)
  let first = 0
  for (const attribute of attributes) {
    const [own, width] = [part[attribute]!, WIDTHS[attribute]]
    for (let from = 0, to = first; from < own.length; to += weights.length)
      for (let at = 0; at < width; at++) values[to + at] = own[from++]!
    first += width
  }
  return { values, weights }
}

/** Runs `simplify` on only the vertices in use, which after thinning are few. */
function onUsedVertices(part: Part, simplify: (used: Part) => [Uint32Array, number]): Collapsed {
  if (part.indices.length / 3 > MOST_TRIANGLES_AT_ONCE) return { indices: part.indices, error: 0 }
  const compact = part.indices.slice()
  const originals = new Uint32Array(MeshoptSimplifier.compactMesh(compact)[1])
  for (let corner = 0; corner < compact.length; corner++) originals[compact[corner]!] = part.indices[corner]!
  const [indices, error] = simplify(pickVertices(part, originals, compact))
  return { indices: lookUp(originals, indices), error }
}

/** Collapses the edges whose loss least changes the shape and the attributes. Seams stay seams. */
export function collapse(part: Part, triangles: number, flags: SimplifierFlags[] = []): Collapsed {
  return onUsedVertices(part, (used) => {
    const { indices, positions } = used
    const { values, weights } = interleave(used)
    const target = indexCount(used, triangles)
    // prettier-ignore
    return MeshoptSimplifier.simplifyWithAttributes(
      indices, positions, 3, values, weights.length, weights, null, target, ANY_ERROR, flags,
    )
  })
}

/** Merges nearby vertices whether or not an edge joins them. Nothing stops it, but it tears closed surfaces. */
export function cluster(part: Part, triangles: number): Collapsed {
  return onUsedVertices(part, (used) =>
    MeshoptSimplifier.simplifySloppy(used.indices, used.positions, 3, null, indexCount(used, triangles), 1),
  )
}
