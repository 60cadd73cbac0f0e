import type { Part, Vector } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { bucketBy } from '../shape/buckets.js'
import { faceNormal } from '../shape/normals.js'
import { forEachEdge, nextCorner } from '../shape/topology.js'
import { cross, unit } from '../shape/vectors.js'

/** A surface, cut into pieces that each lie flat when seen from one direction. */
export interface Charts {
  /** The chart of each triangle. */
  chartOf: Uint32Array
  /** For each chart: its across, its down, and the direction that it is seen from. */
  frames: Frame[]
}
type Frame = [across: Vector, down: Vector, toward: Vector]

const NONE = 0xffffffff
/** The cosine of the steepest slope in a chart. It gets half the texels of a level face. */
const LEAST_FACING = 0.5
/** Overlaps are looked for in a grid with this many cells along the mesh's diagonal. */
const CELLS = 512
/** In cells. Two points in one cell that differ more in depth lie on different layers. */
const LAYER_GAP = 5
/** In square cells. A smaller chart is not worth its seam, and joins a neighbour. */
const LEAST_AREA = { chart: 150, triangle: 1.5 }
const LEAST_FACING_TO_JOIN = 0.2

function frameToward(toward: Vector): Frame {
  const across = unit(cross(Math.abs(toward[1]) < 0.9 ? [0, 1, 0] : [0, 0, -1], toward))
  return [across, cross(across, toward), toward]
}

/** For each corner, the triangle across the edge that leaves it. */
function findNeighbours(shape: Part): Uint32Array {
  const neighbours = new Uint32Array(shape.indices.length).fill(NONE)
  forEachEdge(shape, (uses, first, last) => {
    if (uses !== 2) return
    neighbours[first] = Math.floor(last / 3)
    neighbours[last] = Math.floor(first / 3)
  })
  return neighbours
}

/** Remembers how deep the growing chart lies at each cell, so that it never grows in front of itself. */
class Footprint {
  private readonly owners = new Uint32Array(CELLS * CELLS).fill(NONE)
  private readonly depths = new Float32Array(CELLS * CELLS)
  private readonly corners = new Float64Array(9)

  constructor(
    private readonly shape: Part,
    private readonly cell: number,
  ) {}

  /** Adds the triangle, unless it would overlap the chart, which is named by its first triangle. */
  claim(triangle: number, chart: number, frame: Frame): boolean {
    const { positions, indices } = this.shape
    for (let i = 0; i < 9; i++) {
      const at = indices[triangle * 3 + ((i / 3) | 0)]! * 3
      const axis = frame[i % 3]!
      this.corners[i] =
        (positions[at]! * axis[0] + positions[at + 1]! * axis[1] + positions[at + 2]! * axis[2]) / this.cell
    }
    return this.walkEdges(chart, false) && this.walkEdges(chart, true)
  }

  /** A chart is connected, so where it overlaps itself, edges cross. */
  private walkEdges(chart: number, isMarking: boolean): boolean {
    const { corners, owners, depths } = this
    for (let from = 0; from < 9; from += 3) {
      const to = (from + 3) % 9
      const dx = corners[to]! - corners[from]!
      const dy = corners[to + 1]! - corners[from + 1]!
      const steps = Math.ceil((Math.abs(dx) + Math.abs(dy)) * 1.5)
      for (let step = 0; step < steps; step++) {
        const share = step / steps
        const column = Math.floor(corners[from]! + dx * share) & (CELLS - 1)
        const at = (Math.floor(corners[from + 1]! + dy * share) & (CELLS - 1)) * CELLS + column
        const depth = corners[from + 2]! + (corners[to + 2]! - corners[from + 2]!) * share
        if (isMarking) {
          owners[at] = chart
          depths[at] = depth
        } else if (owners[at] === chart && Math.abs(depths[at]! - depth) > LAYER_GAP) return false
      }
    }
    return true
  }
}

/**
 * Cuts a surface whose equal positions are merged, in linear time. xatlas's own cutting takes quadratic time: 9 s for
 * 40,000 triangles, where generators give 500,000.
 */
export function findCharts(shape: Part): Charts {
  const triangles = shape.indices.length / 3
  const cell = (diagonalOf(shape) || 1) / CELLS
  const normals = new Float32Array(triangles * 3)
  const areas = new Float32Array(triangles)
  const slants = new Uint32Array(triangles)
  const normal = new Float64Array(3)
  for (let triangle = 0; triangle < triangles; triangle++) {
    const length = faceNormal(shape, triangle * 3, normal)
    areas[triangle] = length / 2 / cell ** 2
    if (length === 0) normal.fill(0).fill(1, 2)
    for (let axis = 0; axis < 3; axis++) normals[triangle * 3 + axis] = normal[axis]! /= length || 1
    const most = Math.max(Math.abs(normal[0]!), Math.abs(normal[1]!), Math.abs(normal[2]!))
    slants[triangle] = length > 0 ? (1 - most) * 255 : 255
  }
  const facing = (triangle: number, [, , toward]: Frame) =>
    normals[triangle * 3]! * toward[0] +
    normals[triangle * 3 + 1]! * toward[1] +
    normals[triangle * 3 + 2]! * toward[2]

  const neighbours = findNeighbours(shape)
  const footprint = new Footprint(shape, cell)
  const chartOf = new Uint32Array(triangles).fill(NONE)
  const frames: Frame[] = []
  const queue = new Uint32Array(triangles)

  /** Gives the chart's area, and how many of the first in `queue` are its triangles. */
  const grow = (seed: number) => {
    const frame = frameToward([normals[seed * 3]!, normals[seed * 3 + 1]!, normals[seed * 3 + 2]!])
    const chart = (chartOf[(queue[0] = seed)] = frames.push(frame) - 1)
    footprint.claim(seed, seed, frame)
    let [area, length] = [0, 1]
    for (let at = 0; at < length; at++) {
      area += areas[queue[at]!]!
      for (let corner = queue[at]! * 3, side = 0; side < 3; side++, corner = nextCorner(corner)) {
        const next = neighbours[corner]!
        if (next === NONE || chartOf[next] !== NONE || facing(next, frame) < LEAST_FACING) continue
        if (footprint.claim(next, seed, frame)) chartOf[(queue[length++] = next)] = chart
      }
    }
    return { area, members: queue.subarray(0, length) }
  }

  const joinNeighbour = (members: Uint32Array) => {
    const own = chartOf[members[0]!]!
    for (const member of members) {
      for (let corner = member * 3; corner < member * 3 + 3; corner++) {
        const chart = neighbours[corner] === NONE ? NONE : chartOf[neighbours[corner]!]!
        if (chart === NONE || chart === own) continue
        const fits = (one: number) =>
          areas[one]! < LEAST_AREA.triangle || facing(one, frames[chart]!) > LEAST_FACING_TO_JOIN
        if (!members.every(fits)) continue
        for (const one of members) chartOf[one] = chart
        frames.pop()
        return
      }
    }
  }

  // Faces that look along an axis come first, so that the large charts begin at their middles.
  for (const seed of bucketBy(slants, 256).items) {
    if (chartOf[seed] !== NONE) continue
    const { area, members } = grow(seed)
    if (area < LEAST_AREA.chart) joinNeighbour(members)
  }
  return { chartOf, frames }
}
