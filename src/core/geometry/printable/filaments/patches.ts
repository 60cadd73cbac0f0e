import { colorAt, type Surface } from '../../bake/surface.js'
import { floatList, indexList } from '../../reading/number-list.js'
import { AROUND, cellKeyAt } from '../../shape/cells.js'
import { coverTriangle } from '../../shape/samples.js'
import { nearestShares, squaredDistanceTo } from '../../shape/triangle-distance.js'

/** A coloured surface, cut up by a grid. It is the same however the surface is cut into triangles. */
export interface Patches {
  cell: number
  count: number
  /** The patch in each cell that has one. */
  byKey: Map<number, number>
  areas: Float32Array
  /** x, y and z for each. */
  centres: Float32Array
  /** The mean sRGB of each. */
  colors: Float32Array
  /** Those around patch `n` are `neighbours[starts[n]]` up to `neighbours[starts[n + 1]]`, and it is among them. */
  starts: Uint32Array
  neighbours: Uint32Array
}

const SUMS = 7

/** `isLeftOut` gets a triangle's number, counted through all surfaces. */
export function cutIntoPatches(
  surfaces: Surface[],
  cell: number,
  isLeftOut: (triangle: number) => boolean,
): Patches {
  const byKey = new Map<number, number>()
  const list = floatList()
  let sums = list.view()
  const [weights, color] = [new Float64Array(3), new Float64Array(3)]
  let triangle = 0
  for (const surface of surfaces) {
    let corner = 0
    const add = (point: Float64Array, area: number) => {
      const key = cellKeyAt(point, cell)
      let patch = byKey.get(key)
      if (patch === undefined) {
        byKey.set(key, (patch = byKey.size))
        for (let at = 0; at < SUMS; at++) list.push(0)
        sums = list.view()
      }
      squaredDistanceTo(surface.part, corner, point[0]!, point[1]!, point[2]!)
      weights[0] = 1 - nearestShares[0]! - nearestShares[1]!
      weights.set(nearestShares, 1)
      colorAt(surface, corner, weights, color)
      // Some area always, so that a sliver alone in its cell still has a mean.
      const weight = area + 1e-9
      sums[patch * SUMS + 6]! += weight
      for (let axis = 0; axis < 3; axis++) {
        sums[patch * SUMS + axis]! += point[axis]! * weight
        sums[patch * SUMS + 3 + axis]! += (color[axis] || 0) * weight
      }
    }
    for (; corner < surface.part.indices.length; corner += 3)
      if (!isLeftOut(triangle++)) coverTriangle(surface.part, corner, cell / 2, add)
  }

  const count = byKey.size
  const areas = new Float32Array(count).map((_, patch) => sums[patch * SUMS + 6]!)
  const meansFrom = (first: number) =>
    new Float32Array(count * 3).map((_, at) => {
      const patch = Math.floor(at / 3)
      return sums[patch * SUMS + first + (at % 3)]! / areas[patch]!
    })
  const [starts, neighbours] = [new Uint32Array(count + 1), indexList()]
  for (const [key, patch] of byKey) {
    for (const step of AROUND) {
      const other = byKey.get(key + step)
      if (other !== undefined) neighbours.push(other)
    }
    starts[patch + 1] = neighbours.length
  }
  return {
    cell,
    count,
    byKey,
    areas,
    centres: meansFrom(0),
    colors: meansFrom(3),
    starts,
    neighbours: neighbours.view(),
  }
}

/** Gives each patch the slot that most of the area around it has, which rubs out lines too fine for a nozzle. */
function smooth({ areas, starts, neighbours }: Patches, slots: Uint8Array): Uint8Array {
  const votes = new Float64Array(256)
  return slots.map((own, patch) => {
    let best = own
    for (let at = starts[patch]!; at < starts[patch + 1]!; at++) votes[slots[neighbours[at]!]!] = 0
    for (let at = starts[patch]!; at < starts[patch + 1]!; at++) {
      const slot = slots[neighbours[at]!]!
      if ((votes[slot]! += areas[neighbours[at]!]!) > votes[best]!) best = slot
    }
    return best
  })
}

/** Gives each island of less than `leastArea` the slot that most of its shore has. */
function sinkIslands(
  { count, areas, starts, neighbours }: Patches,
  slots: Uint8Array,
  leastArea: number,
): void {
  const isSeen = new Uint8Array(count)
  const island = new Uint32Array(count)
  for (let seed = 0; seed < count; seed++) {
    if (isSeen[seed]) continue
    const shore = new Map<number, number>()
    let [size, area] = [1, 0]
    isSeen[(island[0] = seed)] = 1
    for (let next = 0; next < size; next++) {
      const patch = island[next]!
      area += areas[patch]!
      for (let at = starts[patch]!; at < starts[patch + 1]!; at++) {
        const other = neighbours[at]!
        if (slots[other] !== slots[seed]) shore.set(slots[other]!, (shore.get(slots[other]!) ?? 0) + 1)
        else if (!isSeen[other]) isSeen[(island[size++] = other)] = 1
      }
    }
    if (area >= leastArea || shore.size === 0) continue
    const [slot] = [...shore].reduce((a, b) => (b[1] > a[1] ? b : a))
    for (const patch of island.subarray(0, size)) slots[patch] = slot
  }
}

/** The patches' slots, without what is too small to print. */
export function tidySlots(patches: Patches, slots: Uint8Array, leastArea: number): Uint8Array {
  const tidy = smooth(patches, smooth(patches, slots))
  // An island may have sunk into another that is also too small.
  for (let pass = 0; pass < 2; pass++) sinkIslands(patches, tidy, leastArea)
  return tidy
}
