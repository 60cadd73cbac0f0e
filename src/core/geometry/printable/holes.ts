import type { Part } from '../mesh.js'
import { fanCorner, Polygons } from '../reading/polygons.js'
import { surfaceArea } from '../shape/measure.js'
import { around, forEachEdge, nextCorner } from '../shape/topology.js'
import { appended, gather } from '../shape/vertices.js'

/** The rims of the holes, each wound as its lid must be. A rim that meets itself is cut there into several. */
export function findRims(surface: Part): number[][] {
  const { indices } = surface
  const onward = new Map<number, number[]>()
  forEachEdge(surface, (uses, corner) => {
    if (uses !== 1) return
    const from = indices[nextCorner(corner)]!
    onward.set(from, [...(onward.get(from) ?? []), indices[corner]!])
  })

  const rims: number[][] = []
  for (const start of onward.keys()) {
    const path = [start]
    const placeOf = new Map([[start, 0]])
    for (let next; (next = onward.get(path.at(-1)!)?.pop()) !== undefined;) {
      const place = placeOf.get(next)
      if (place === undefined) placeOf.set(next, path.push(next) - 1)
      else {
        const rest = path.splice(place + 1)
        for (const vertex of rest) placeOf.delete(vertex)
        rims.push([next, ...rest])
      }
    }
  }
  return rims.filter(({ length }) => length >= 3)
}

/** Triangles between the rim's own vertices. */
function flatLid(rim: number[], positions: Float32Array): Uint32Array {
  const lid = Uint32Array.from({ length: (rim.length - 2) * 3 }, (_, step) => rim[fanCorner(step)]!)
  const polygons = new Polygons()
  polygons.add(0, rim.length)
  polygons.recutConcave(lid, positions)
  return lid
}

/** Triangles from each side of the rim to a new vertex in its middle. Their corners are places along the rim. */
function tentLid(rim: number[], positions: Float32Array) {
  const middle = [0, 1, 2].map(
    (axis) => rim.reduce((sum, vertex) => sum + positions[vertex * 3 + axis]!, 0) / rim.length,
  )
  const corners = rim.flatMap((_, at) => [at, (at + 1) % rim.length, rim.length])
  const own = Float32Array.from([...gather(positions, 3, Uint32Array.from(rim)), ...middle])
  return { middle, corners, area: surfaceArea({ positions: own, indices: Uint32Array.from(corners) }) }
}

/** Puts a lid on each hole of a consistently wound surface. The lids' triangles come after the surface's own. */
export function fillHoles(surface: Part): Part {
  const { positions, indices } = surface
  const rims = findRims(surface)
  if (rims.length === 0) return surface

  const vertices = positions.length / 3
  const edgesOf = (corners: Uint32Array) =>
    Array.from(corners, (from, corner) => {
      const to = corners[nextCorner(corner)]!
      return Math.min(from, to) * vertices + Math.max(from, to)
    })
  const edges = new Set(edgesOf(around(surface, rims.flat()).indices))
  const lids: number[] = []
  const middles: number[] = []
  for (const rim of rims) {
    const flat = flatLid(rim, positions)
    const tent = tentLid(rim, positions)
    // An edge across the hole that the surface has already would end up with four triangles.
    const isFree = edgesOf(flat).filter((edge) => edges.has(edge)).length === rim.length
    if (isFree && surfaceArea({ positions, indices: flat }) <= tent.area * 1.001) {
      for (const edge of edgesOf(flat)) edges.add(edge)
      for (const vertex of flat) lids.push(vertex)
    } else {
      for (const place of tent.corners) lids.push(rim[place] ?? vertices + middles.length / 3)
      middles.push(...tent.middle)
    }
  }
  return { positions: appended(positions, middles), indices: appended(indices, lids) }
}
