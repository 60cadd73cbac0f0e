import { memoize } from '../memoize.js'
import type { Part } from '../mesh.js'
import { floatList, indexList } from '../reading/number-list.js'
import type { Volume } from './volume.js'

/*
 * Marching cubes. A cell's corner is a number whose bits are its x, y and z, and an edge is its lower corner times
 * three plus its axis. Two cells cut the face that they share alike, so the surface is always closed.
 */

/** The corners of each face, counter-clockwise as seen from outside the cell. */
// prettier-ignore
const FACES = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]]
/** Keeps a vertex away from the nodes, so that no two vertices meet. */
const CLEARANCE = 0.02

const edgeBetween = (a: number, b: number) => Math.min(a, b) * 3 + Math.log2(a ^ b)
const FACE_EDGES = FACES.map((face) => face.map((corner, at) => edgeBetween(corner, face[(at + 1) % 4]!)))
const shareFace = (a: number, b: number) => FACE_EDGES.some((edges) => edges.includes(a) && edges.includes(b))

/** Triangles for a loop of edges. None of their inner sides lies in a face, where the next cell might have one too. */
function triangulate(loop: number[]): number[] | undefined {
  if (loop.length === 3) return loop
  for (const [at, edge] of loop.entries()) {
    const [before, after] = [loop.at(at - 1)!, loop[(at + 1) % loop.length]!]
    const rest = shareFace(before, after) ? undefined : triangulate(loop.toSpliced(at, 1))
    if (rest) return [before, edge, after, ...rest]
  }
  return undefined
}

/** The triangles, as edges, of a cell whose solid corners are the bits of `pattern`. */
const trianglesOfCell = memoize((pattern: number): number[] => {
  const isSolid = (corner: number) => ((pattern >> corner) & 1) === 1
  const onward = new Map<number, number>()
  FACES.forEach((face, number) => {
    // Each run of outside corners is cut off by itself, so solid corners join across a face's diagonal.
    for (let start = 0; start < 4; start++) {
      if (!isSolid(face[start]!) || isSolid(face[(start + 1) % 4]!)) continue
      let end = (start + 1) % 4
      while (!isSolid(face[(end + 1) % 4]!)) end = (end + 1) % 4
      onward.set(FACE_EDGES[number]![end]!, FACE_EDGES[number]![start]!)
    }
  })
  const triangles: number[] = []
  for (const first of onward.keys()) {
    const loop = [first]
    while (onward.get(loop.at(-1)!) !== first) loop.push(onward.get(loop.at(-1)!)!)
    for (const edge of loop) onward.delete(edge)
    triangles.push(...triangulate(loop)!)
  }
  return triangles
})

/** The boundary of a volume's solid, facing outwards. Volumes that share a side have the same positions along it. */
export function contour({ first, cell, nodes, values }: Volume): Part {
  const [positions, indices] = [floatList(), indexList()]
  const strides = [1, nodes[0], nodes[0] * nodes[1]]
  const layer = strides[2]!
  const offsets = Uint32Array.from({ length: 8 }, (_, corner) =>
    strides.reduce((sum, stride, axis) => sum + ((corner >> axis) & 1) * stride, 0),
  )
  /** The vertex on each edge of two layers of nodes, counted from 1. */
  const vertexOn = new Uint32Array(layer * 6)

  function vertexFor(node: number, axis: number): number {
    const slot = (node % (layer * 2)) * 3 + axis
    if (vertexOn[slot] === 0) {
      const crossing = values[node]! / (values[node]! - values[node + strides[axis]!]!)
      const along = Math.min(Math.max(crossing, CLEARANCE), 1 - CLEARANCE)
      for (let at = 0; at < 3; at++) {
        const place = first[at]! + (Math.floor(node / strides[at]!) % nodes[at]!)
        positions.push((place + (at === axis ? along : 0)) * cell)
      }
      vertexOn[slot] = positions.length / 3
    }
    return vertexOn[slot]! - 1
  }

  /** The solid ones of the four corners that a cell has on its side of least x. */
  const sideAt = (node: number) =>
    (values[node]! < 0 ? 1 : 0) |
    (values[node + offsets[2]!]! < 0 ? 4 : 0) |
    (values[node + offsets[4]!]! < 0 ? 16 : 0) |
    (values[node + offsets[6]!]! < 0 ? 64 : 0)

  for (let z = 0; z + 1 < nodes[2]; z++) {
    const upper = ((z + 1) % 2) * layer * 3
    vertexOn.fill(0, upper, upper + layer * 3)
    for (let row = z * layer; row < (z + 1) * layer - nodes[0]; row += nodes[0]) {
      for (let node = row, side = sideAt(row); node < row + nodes[0] - 1; node++) {
        const pattern = side | ((side = sideAt(node + 1)) << 1)
        if (pattern === 0 || pattern === 255) continue
        for (const edge of trianglesOfCell(pattern))
          indices.push(vertexFor(node + offsets[(edge / 3) | 0]!, edge % 3))
      }
    }
  }
  return { positions: positions.view(), indices: indices.view() }
}
