import { setImmediate } from 'node:timers/promises'

import type { Part, Vector } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { squaredDistanceTo } from '../shape/triangle-distance.js'
import { fillCavities, ROOM_AROUND } from './cavities.js'

/** How far the solid reaches beyond the surface, in cells. Under half a cell's diagonal, a sheet could get holes. */
const MARGIN = 0.9
/** Distances are needed only at the nodes next to the solid's boundary. */
const REACH = MARGIN + 1
/** A box of nodes with no side longer than this is measured node by node. */
const SMALL_BOX = 6
const TRIANGLES_PER_PAUSE = 20_000

/** A grid with x running fastest. A node's value is negative in the solid, and crosses zero at its boundary. */
export interface Volume {
  /** The place of its first node, in cells. */
  first: Vector
  cell: number
  nodes: Vector
  values: Float32Array
}

/** Lowers the values near one triangle, which is in grid units, to their squared distance from it. */
function stamp(volume: Volume, surface: Part, corner: number, low: Vector, high: Vector): void {
  const { nodes, values } = volume
  const sides = [high[0] - low[0], high[1] - low[1], high[2] - low[2]]
  const longest = Math.max(...sides)
  if (longest > SMALL_BOX) {
    const [x, y, z] = low.map((value, axis) => value + sides[axis]! / 2) as Vector
    if (Math.sqrt(squaredDistanceTo(surface, corner, x, y, z)) > Math.hypot(...sides) / 2 + REACH) return
    const axis = sides.indexOf(longest)
    const middle = low[axis]! + (longest >> 1)
    stamp(volume, surface, corner, low, high.with(axis, middle) as Vector)
    stamp(volume, surface, corner, low.with(axis, middle + 1) as Vector, high)
    return
  }
  for (let z = low[2]; z <= high[2]; z++) {
    for (let y = low[1]; y <= high[1]; y++) {
      for (let x = low[0], node = (z * nodes[1] + y) * nodes[0] + x; x <= high[0]; x++, node++) {
        const distance = squaredDistanceTo(surface, corner, x, y, z)
        if (distance < values[node]!) values[node] = distance
      }
    }
  }
}

/** Turns squared distances into values. */
function signValues({ nodes, values }: Volume): void {
  const isSolid = new Uint8Array(values.length)
  for (let node = 0; node < values.length; node++) if (values[node]! <= MARGIN ** 2) isSolid[node] = 1
  fillCavities(isSolid, nodes)
  for (let node = 0; node < values.length; node++) {
    const beyond = Math.max(Math.abs(Math.sqrt(values[node]!) - MARGIN), 1e-6)
    values[node] = isSolid[node] ? -beyond : beyond
  }
}

/** All that a surface encloses, and a margin of just under a cell around it. So an open sheet gets a thickness. */
export async function volumeOf(surface: Part, cell: number, signal?: AbortSignal): Promise<Volume> {
  const { min, size } = boundsOf({ parts: [surface] })
  const padding = Math.ceil(REACH) + ROOM_AROUND + 0.5
  const first = min.map((value) => value / cell - padding) as Vector
  const nodes = size.map((length) => Math.ceil(length / cell + 2 * padding) + 1) as Vector
  const volume = {
    first,
    cell,
    nodes,
    values: new Float32Array(nodes[0] * nodes[1] * nodes[2]).fill(REACH ** 2),
  }

  const { indices } = surface
  const positions = surface.positions.map((value, at) => value / cell - first[at % 3]!)
  const inGrid = { positions, indices }
  const low: Vector = [0, 0, 0]
  const high: Vector = [0, 0, 0]
  for (let corner = 0; corner < indices.length; corner += 3) {
    for (let axis = 0; axis < 3; axis++) {
      const a = positions[indices[corner]! * 3 + axis]!
      const b = positions[indices[corner + 1]! * 3 + axis]!
      const c = positions[indices[corner + 2]! * 3 + axis]!
      low[axis] = Math.ceil(Math.min(a, b, c) - REACH)
      high[axis] = Math.floor(Math.max(a, b, c) + REACH)
    }
    stamp(volume, inGrid, corner, low, high)
    if (corner % (TRIANGLES_PER_PAUSE * 3) === 0) await setImmediate(undefined, { signal })
  }
  signValues(volume)
  return volume
}
