import type { Part } from '../../mesh.js'
import { AROUND, cellKeyAt } from '../../shape/cells.js'
import { coverTriangle } from '../../shape/samples.js'
import { splitEdges } from '../../shape/split-edges.js'
import { nextCorner } from '../../shape/topology.js'
import { distanceBetween } from '../../shape/vertices.js'
import type { Patches } from './patches.js'

/** In place of a slot, for a triangle or patch that a border may cross. */
export const MIXED = 255
/** A border is drawn in straight steps of at most this many cells. */
const LONGEST_STEP = 2
/** An edge under this many cells is not worth cutting. */
const SHORTEST_CUT = 0.3
/** How far a patch's vote carries, in cells. */
const BLUR = 0.6
const HALVINGS = 4

/** The slot at any point of the surface. Near a border the patches vote, so that it is not a staircase. */
class SlotMap {
  private readonly plain: Uint8Array
  private readonly votes = new Float64Array(MIXED)

  constructor(
    private readonly patches: Patches,
    private readonly slots: Uint8Array,
  ) {
    const { starts, neighbours } = patches
    this.plain = slots.map((slot, patch) => {
      for (let at = starts[patch]!; at < starts[patch + 1]!; at++)
        if (slots[neighbours[at]!] !== slot) return MIXED
      return slot
    })
  }

  /** The one slot of a whole triangle, or `MIXED`. */
  slotOf(surface: Part, triangle: number): number {
    let found: number | undefined
    coverTriangle(surface, triangle * 3, this.patches.cell, (point) => {
      if (found === MIXED) return
      const patch = this.patches.byKey.get(cellKeyAt(point, this.patches.cell))
      const slot = patch === undefined ? undefined : this.plain[patch]
      if (slot !== undefined) found = found === undefined || found === slot ? slot : MIXED
    })
    return found ?? MIXED
  }

  slotAt(point: ArrayLike<number>): number {
    const { cell, byKey, centres, areas } = this.patches
    const { votes } = this
    const key = cellKeyAt(point, cell)
    const plain = this.plain[byKey.get(key) ?? -1] ?? MIXED
    if (plain !== MIXED) return plain
    let best = 0
    votes.fill(0)
    for (const step of AROUND) {
      const patch = byKey.get(key + step)
      if (patch === undefined) continue
      let squared = 0
      for (let axis = 0; axis < 3; axis++) squared += (centres[patch * 3 + axis]! - point[axis]!) ** 2
      const slot = this.slots[patch]!
      votes[slot]! += areas[patch]! * Math.exp(-squared / (2 * (BLUR * cell) ** 2))
      if (votes[slot]! > votes[best]!) best = slot
    }
    return best
  }
}

interface Painted {
  shape: Part
  /** For each triangle. */
  slots: Uint8Array
}

/** Halves the long edges of the triangles that a border crosses, until none is left. */
function refine(map: SlotMap, { shape, slots: known }: Painted, longest: number): Painted {
  const { indices } = shape
  const vertices = shape.positions.length / 3
  const slots = known.map((slot, triangle) => (slot === MIXED ? map.slotOf(shape, triangle) : slot))
  const long = new Set<number>()
  const isLowEnd = new Uint8Array(vertices)
  for (let corner = 0; corner < indices.length; corner++) {
    if (slots[Math.floor(corner / 3)] !== MIXED) continue
    const low = Math.min(indices[corner]!, indices[nextCorner(corner)]!)
    const high = Math.max(indices[corner]!, indices[nextCorner(corner)]!)
    if (distanceBetween(shape.positions, low, high) <= longest) continue
    long.add(low * vertices + high)
    isLowEnd[low] = 1
  }
  if (long.size === 0) return { shape, slots }
  const finer = splitEdges(shape, (low, high) => (isLowEnd[low] && long.has(low * vertices + high) ? 0.5 : 0))
  return refine(
    map,
    { shape: finer, slots: Uint8Array.from(finer.parentOf, (parent) => slots[parent]!) },
    longest,
  )
}

/** Cuts a surface's `MIXED` triangles along the borders between the patches' slots, and gives each its own. */
export function cutAlongBorders(painted: Painted, patches: Patches, patchSlots: Uint8Array): Painted {
  const map = new SlotMap(patches, patchSlots)
  const { shape, slots } = refine(map, painted, patches.cell * LONGEST_STEP)
  const { positions } = shape
  const vertexSlots = new Uint8Array(positions.length / 3).fill(MIXED)
  shape.indices.forEach((vertex, corner) => {
    if (slots[Math.floor(corner / 3)] === MIXED && vertexSlots[vertex] === MIXED)
      vertexSlots[vertex] = map.slotAt(positions.subarray(vertex * 3, vertex * 3 + 3))
  })

  const point = new Float64Array(3)
  const cut = splitEdges(shape, (low, high) => {
    const [from, to] = [vertexSlots[low], vertexSlots[high]]
    if (from === to || from === MIXED || to === MIXED) return 0
    if (distanceBetween(shape.positions, low, high) < patches.cell * SHORTEST_CUT) return 0
    let share = 0.5
    for (let halving = 0; halving < HALVINGS; halving++) {
      for (let axis = 0; axis < 3; axis++)
        point[axis] = positions[low * 3 + axis]! * (1 - share) + positions[high * 3 + axis]! * share
      share += (map.slotAt(point) === from ? 0.25 : -0.25) / 2 ** halving
    }
    return share
  })
  const slotOf = (parent: number, triangle: number) => {
    if (slots[parent] !== MIXED) return slots[parent]!
    // New vertices lie on a border and come last, so the lowest tells the side.
    const lowest = Math.min(...cut.indices.subarray(triangle * 3, triangle * 3 + 3))
    return vertexSlots[lowest] ?? vertexSlots[shape.indices[parent * 3]!]!
  }
  return { shape: cut, slots: Uint8Array.from(cut.parentOf, slotOf) }
}
