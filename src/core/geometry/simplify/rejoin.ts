import type { Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { bucketBy } from '../shape/buckets.js'
import { findPieces } from '../shape/pieces.js'
import { total } from '../shape/shells.js'
import { nextCorner, previousCorner } from '../shape/topology.js'
import { distanceBetween } from '../shape/vertices.js'
import { type Draft, DraftEditor, filterDraft } from './draft.js'

/* A thin rod can collapse to a line, which has no triangles, so that what it held floats. A strut takes its place. */

/** A piece that came off with less than this share of the area is dropped, as a strut would be larger than it. */
const CRUMB_AREA = 0.0005
/** As a share of the diagonal. */
const STRUT_WIDTH = 0.005
const NOBODY = 0xffffffff

type Link = [from: number, to: number]

/** For each point of the original, the point that is fewest edges away among those that `kept` uses. */
function findOwners({ positions, indices }: Part, kept: Uint32Array): Uint32Array {
  const owners = new Uint32Array(positions.length / 3).fill(NOBODY)
  const queue = new Uint32Array(owners.length)
  let size = 0
  for (const point of kept) if (owners[point] === NOBODY) queue[size++] = owners[point] = point
  const { starts, items } = bucketBy(indices, owners.length)
  for (let at = 0; at < size; at++) {
    const point = queue[at]!
    for (let use = starts[point]!; use < starts[point + 1]!; use++) {
      for (const next of [indices[nextCorner(items[use]!)]!, indices[previousCorner(items[use]!)]!]) {
        if (owners[next] !== NOBODY) continue
        owners[next] = owners[point]!
        queue[size++] = next
      }
    }
  }
  return owners
}

/** The shortest links that join the pieces again which the original had joined. */
function findLinks(shape: Part, original: Part): Link[] {
  const { pieceOf, count } = findPieces(shape)
  const pieceAt = new Uint32Array(shape.positions.length / 3)
  shape.indices.forEach((point, corner) => (pieceAt[point] = pieceOf[Math.floor(corner / 3)]!))
  const owners = findOwners(original, shape.indices)
  const candidates: Link[] = []
  original.indices.forEach((point, corner) => {
    const [from, to] = [owners[point]!, owners[original.indices[nextCorner(corner)]!]!]
    if (from !== NOBODY && pieceAt[from] !== pieceAt[to]) candidates.push([from, to])
  })
  const lengthOf = ([from, to]: Link) => distanceBetween(shape.positions, from, to)

  let groups = Array.from({ length: count }, (_, piece) => piece)
  return candidates
    .sort((a, b) => lengthOf(a) - lengthOf(b))
    .filter((link) => {
      const [one, other] = link.map((point) => groups[pieceAt[point]!]!) as Link
      if (one !== other) groups = groups.map((group) => (group === one ? other : group))
      return one !== other
    })
}

/** Makes a short edge at `point`, for a strut to start from, and gives its other end. */
function addFoothold(editor: DraftEditor, point: number, width: number): number {
  const { indices } = editor.shape
  const neighbour = indices[nextCorner(indices.indexOf(point))]!
  const [from, to] = [editor.positionOf(point), editor.positionOf(neighbour)]
  const share = Math.min(width / distanceBetween(editor.shape.positions, point, neighbour), 0.4)
  const vertex = editor.addVertex(
    point,
    from.map((value, axis) => value + (to[axis]! - value) * share),
  )
  for (const [start, end] of [
    [point, neighbour],
    [neighbour, point],
  ]) {
    const corner = indices.findIndex((one, at) => one === start && indices[nextCorner(at)] === end)
    if (corner >= 0) editor.splitEdge(corner, vertex, point)
  }
  return vertex
}

/** Each strut is a two-sided ribbon. On a closed surface `openPinches` then makes a tube of it. */
function addStruts(draft: Draft, links: Link[], width: number): Draft {
  const editor = new DraftEditor(draft, { vertices: links.length * 2, triangles: links.length * 8 })
  for (const [from, to] of links) {
    const [besideFrom, besideTo] = [addFoothold(editor, from, width), addFoothold(editor, to, width)]
    const like = Array<number>(3).fill(editor.shape.indices.indexOf(from))
    // Its sides have different diagonals, so that they share no edge but the rim.
    editor.addTriangle([from, besideFrom, besideTo], like)
    editor.addTriangle([from, besideTo, to], like)
    editor.addTriangle([besideFrom, from, to], like)
    editor.addTriangle([besideFrom, to, besideTo], like)
  }
  return editor.finish()
}

/** Leaves at most one piece for each piece of the original. `rootsOf` gives the original's `componentRoots`. */
export function rejoin(draft: Draft, original: () => Part, rootsOf: () => Uint32Array): Draft {
  const { count, pieceOf, areas } = findPieces(draft.shape)
  if (count < 2) return draft
  const rootOf = new Uint32Array(count)
  const roots = rootsOf()
  pieceOf.forEach((piece, triangle) => (rootOf[piece] = roots[draft.shape.indices[triangle * 3]!]!))
  const largest = new Map<number, number>()
  rootOf.forEach((root, piece) => largest.set(root, Math.max(largest.get(root) ?? 0, areas[piece]!)))
  if (largest.size === count) return draft

  const crumb = total(areas) * CRUMB_AREA
  const isKept = (triangle: number) =>
    areas[pieceOf[triangle]!]! >= Math.min(crumb, largest.get(rootOf[pieceOf[triangle]!]!)!)
  const kept = filterDraft(draft, isKept)
  return addStruts(kept, findLinks(kept.shape, original()), diagonalOf(kept.shape) * STRUT_WIDTH)
}
