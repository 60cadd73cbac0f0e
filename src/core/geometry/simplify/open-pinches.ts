import { faceNormal } from '../shape/normals.js'
import { findShells } from '../shape/shells.js'
import { nextCorner, previousCorner } from '../shape/topology.js'
import { findPinches } from '../shape/unpinch.js'
import { type Draft, DraftEditor, filterDraft } from './draft.js'

/*
 * Where a solid is thin, collapsing edges presses its sides together, and four triangles share an edge. Pulling the
 * sides apart would cut a limb off there. Instead two of the four get an edge of their own, so the neck opens again.
 */

/** How far along the edge the new vertex lies, and how far off it, as shares of its length. */
const ALONG = 0.04
const ASIDE = 0.02
const MOST_ROUNDS = 5

/** The corners that each pinched edge leaves from. */
function findPinchedEdges({ shape }: Draft): number[][] {
  const { indices } = shape
  const pinches = findPinches(shape)
  const edges = new Map<string, number[]>()
  for (let corner = 0; corner < indices.length && pinches.size > 0; corner++) {
    const [from, to] = [indices[corner]!, indices[nextCorner(corner)]!]
    if (!pinches.has(from) || !pinches.has(to)) continue
    const key = `${Math.min(from, to)} ${Math.max(from, to)}`
    edges.set(key, [...(edges.get(key) ?? []), corner])
  }
  return [...edges.values()].filter(({ length }) => length > 2)
}

/** Pairs the triangles at each edge, those of shells that are still apart first, so that the surface is one piece. */
function pairUp({ shape }: Draft, edges: number[][]): [number, number][][] {
  const { shellOf, count } = findShells(shape)
  const joinedTo = Array.from({ length: count }, (_, shell) => shell)
  const groupOf = (corner: number) => {
    let shell = shellOf[Math.floor(corner / 3)]!
    while (joinedTo[shell] !== shell) shell = joinedTo[shell] = joinedTo[joinedTo[shell]!]!
    return shell
  }
  const apexOf = (corner: number) => shape.indices[previousCorner(corner)]
  return edges.map((corners) => {
    const pairs: [number, number][] = []
    for (const left = [...corners]; left.length > 1;) {
      const first = left.shift()!
      const opposite = left.filter((corner) => shape.indices[corner] !== shape.indices[first])
      // Two that lie back to back would share the new edge to their apex, and be pinched there.
      const apart = opposite.filter((corner) => apexOf(corner) !== apexOf(first))
      const second =
        apart.find((corner) => groupOf(corner) !== groupOf(first)) ?? apart[0] ?? opposite[0] ?? left[0]!
      left.splice(left.indexOf(second), 1)
      joinedTo[groupOf(first)] = groupOf(second)
      pairs.push([first, second])
    }
    return pairs
  })
}

/** Near the edge's start, and a little towards and above the two triangles. */
function placeVertex(editor: DraftEditor, pair: number[], rank: number): number[] {
  const { shape } = editor
  const at = (corner: number) => editor.positionOf(shape.indices[corner]!)
  const [from, to] = [at(pair[0]!), at(nextCorner(pair[0]!))]
  const length = Math.hypot(...from.map((value, axis) => to[axis]! - value))
  const position = from.map((value, axis) => value + (to[axis]! - value) * (rank / (rank + 1 / ALONG)))
  const normal = new Float64Array(3)
  for (const corner of pair) {
    const size = faceNormal(shape, corner - (corner % 3), normal) || 1
    at(previousCorner(corner)).forEach((apex, axis) => {
      position[axis]! += ((normal[axis]! / size) * length + (apex - from[axis]!) / 2) * ASIDE
    })
  }
  return position
}

/** Makes a closed surface watertight again, at two more triangles for each pinch. No triangle is dropped. */
export function openPinches(draft: Draft, rounds = MOST_ROUNDS): Draft {
  const edges = rounds > 0 ? findPinchedEdges(draft) : []
  if (edges.length === 0) return draft
  const pairsAt = pairUp(draft, edges)
  const splits = pairsAt.reduce((sum, pairs) => sum + pairs.length - 1, 0)
  const editor = new DraftEditor(draft, { vertices: splits, triangles: splits * 2 })

  // Splitting one edge of a triangle moves another, which may be pinched too.
  const placeOf = new Map<number, number>()
  const formerAt = new Map<number, number>()
  for (const pairs of pairsAt) {
    for (let rank = 1; rank < pairs.length; rank++) {
      const pair = pairs[rank]!.map((corner) => placeOf.get(corner) ?? corner)
      const start = editor.shape.indices[pair[0]!]!
      const vertex = editor.addVertex(start, placeVertex(editor, pair, rank))
      for (const corner of pair) {
        const former = formerAt.get(nextCorner(corner)) ?? nextCorner(corner)
        const place = editor.splitEdge(corner, vertex, start)
        formerAt.set(nextCorner(corner), -1).set(place, former)
        placeOf.set(former, place)
      }
    }
  }
  return openPinches(editor.finish(), rounds - 1)
}

/** Without the pairs of triangles that lie back to back, where a thin part has been pressed flat. */
export function dropFlattened(draft: Draft): Draft {
  const { indices } = draft.shape
  const dropped = new Set<number>()
  const triangleOf = (corner: number) => Math.floor(corner / 3)
  for (const corners of findPinchedEdges(draft)) {
    for (const corner of corners) {
      const back = corners.find(
        (other) =>
          indices[other] !== indices[corner] &&
          indices[previousCorner(other)] === indices[previousCorner(corner)] &&
          !dropped.has(triangleOf(other)),
      )
      if (back !== undefined && !dropped.has(triangleOf(corner)))
        dropped.add(triangleOf(corner)).add(triangleOf(back))
    }
  }
  return filterDraft(draft, (triangle) => !dropped.has(triangle))
}
