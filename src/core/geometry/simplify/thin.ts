import { setImmediate } from 'node:timers/promises'

import { MeshoptSimplifier, type SimplifierFlags } from 'meshoptimizer/simplifier'

import type { Part } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { bucketBy } from '../shape/buckets.js'
import { gather, lookUp } from '../shape/vertices.js'
import { placesOnCurve } from '../shape/z-order.js'
import { MOST_TRIANGLES_AT_ONCE } from './collapse.js'

/*
 * A large mesh is first thinned block by block, with the blocks' edges held still. A block fits the processor's
 * cache, which makes this faster than one call on the whole. It also keeps WebAssembly's memory small for any
 * size of mesh, and lets Ctrl-C and other tool calls in between blocks.
 */

const BLOCK_TRIANGLES = 16_000
/** Every block loses the same share, whatever its detail, so a pass may not take too much. */
const LEAST_SHARE_KEPT = 1 / 10
/** A block whose surface would move by more than this share of the mesh's size is left for later. */
const FIRST_TOLERANCE = 0.0005
const CELL_BITS = 6

/** Some triangles, with their vertices numbered from 0. `placeOf` is scratch space of zeros, and is left so. */
function cutBlock(all: Uint32Array, triangles: Uint32Array, placeOf: Uint32Array) {
  const indices = new Uint32Array(triangles.length * 3)
  const vertices = new Uint32Array(indices.length)
  let count = 0
  for (let at = 0, corner = 0; at < triangles.length; at++) {
    for (let from = triangles[at]! * 3, end = from + 3; from < end; from++) {
      const vertex = all[from]!
      if (placeOf[vertex] === 0) {
        vertices[count] = vertex
        placeOf[vertex] = ++count
      }
      indices[corner++] = placeOf[vertex]! - 1
    }
  }
  for (let at = 0; at < count; at++) placeOf[vertices[at]!] = 0
  return { indices, vertices: vertices.subarray(0, count) }
}

async function thinOnce(
  part: Part,
  share: number,
  tolerance: number,
  signal?: AbortSignal,
): Promise<Uint32Array> {
  const flags: SimplifierFlags[] = ['LockBorder', 'ErrorAbsolute']
  // Even triangles leave flat areas the vertices that carry their colours and UVs.
  if (part.uvs ?? part.colors) flags.push('RegularizeLight')
  const error = tolerance * Math.max(...boundsOf({ parts: [part] }).size)
  const order = bucketBy(placesOnCurve(part, CELL_BITS), 8 ** CELL_BITS).items
  const placeOf = new Uint32Array(part.positions.length / 3)
  const thinned = new Uint32Array(part.indices.length)
  let length = 0
  for (let first = 0; first < order.length; first += BLOCK_TRIANGLES) {
    const { indices, vertices } = cutBlock(
      part.indices,
      order.subarray(first, first + BLOCK_TRIANGLES),
      placeOf,
    )
    const target = Math.floor((indices.length / 3) * share) * 3
    const [kept] = MeshoptSimplifier.simplify(
      indices,
      gather(part.positions, 3, vertices),
      3,
      target,
      error,
      flags,
    )
    thinned.set(lookUp(vertices, kept), length)
    length += kept.length
    await setImmediate()
    signal?.throwIfAborted()
  }
  return thinned.subarray(0, length)
}

/** Brings a part to within about twice `triangles`, as far as that is safe to do in blocks. */
export async function thin(part: Part, triangles: number, signal?: AbortSignal): Promise<Part> {
  const enough = Math.max(triangles, Math.min(triangles * 2, MOST_TRIANGLES_AT_ONCE))
  let { indices } = part
  for (let tolerance = FIRST_TOLERANCE; indices.length / 3 > enough && tolerance < 1; tolerance *= 3) {
    const before = indices.length / 3
    const share = Math.max(triangles / before, LEAST_SHARE_KEPT)
    indices = await thinOnce({ ...part, indices }, share, tolerance, signal)
    const hasStalled = indices.length / 3 > before * 0.7
    if (hasStalled && indices.length / 3 <= MOST_TRIANGLES_AT_ONCE) break
  }
  return { ...part, indices }
}
