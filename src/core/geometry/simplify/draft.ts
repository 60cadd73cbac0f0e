import type { Part, Vector } from '../mesh.js'
import { nextCorner, previousCorner } from '../shape/topology.js'
import { filterTriangles } from '../shape/triangles.js'
import { appended } from '../shape/vertices.js'

/** A simplified surface. Its first vertices are the original's points, and any after those were added near one. */
export interface Draft {
  shape: Part
  /** Where each corner's looks come from: a wedge if seams were kept, and otherwise a point. */
  origins: Uint32Array
  /** For each added vertex, the point that it lies beside. */
  anchors: number[]
}

export function filterDraft(draft: Draft, isKept: (triangle: number) => boolean): Draft {
  const origins = draft.origins.filter((_, corner) => isKept(Math.floor(corner / 3)))
  return { ...draft, shape: filterTriangles(draft.shape, isKept), origins }
}

/** Adds vertices and triangles to a copy of a draft. */
export class DraftEditor {
  readonly shape: Part
  private readonly origins: Uint32Array
  private readonly anchors: number[]
  private readonly points: number
  private corners: number

  constructor({ shape, origins, anchors }: Draft, room: { vertices: number; triangles: number }) {
    const corners = new Uint32Array(room.triangles * 3)
    this.shape = {
      positions: appended(shape.positions, new Float32Array(room.vertices * 3)),
      indices: appended(shape.indices, corners),
    }
    this.origins = appended(origins, corners)
    this.anchors = [...anchors]
    this.points = shape.positions.length / 3 - anchors.length
    this.corners = origins.length
  }

  positionOf(vertex: number): Vector {
    return [...this.shape.positions.subarray(vertex * 3, vertex * 3 + 3)] as Vector
  }

  addVertex(beside: number, position: number[]): number {
    const vertex = this.points + this.anchors.push(this.anchors[beside - this.points] ?? beside) - 1
    this.shape.positions.set(position, vertex * 3)
    return vertex
  }

  /** Its corners look like the given ones. It gives the new triangle's first corner. */
  addTriangle(vertices: number[], like: number[]): number {
    const first = this.corners
    this.shape.indices.set(vertices, first)
    this.origins.set(
      like.map((corner) => this.origins[corner]!),
      first,
    )
    this.corners += 3
    return first
  }

  /**
   * Puts `vertex`, which lies close to the end `beside`, into the edge that leaves `corner`. The triangle's next edge
   * moves to a new triangle, and the corner that it leaves from there is returned.
   */
  splitEdge(corner: number, vertex: number, beside: number): number {
    const { indices } = this.shape
    const [next, previous] = [nextCorner(corner), previousCorner(corner)]
    const like = indices[corner] === beside ? corner : next
    const first = this.addTriangle([vertex, indices[next]!, indices[previous]!], [like, next, previous])
    indices[next] = vertex
    this.origins[next] = this.origins[like]!
    return first + 1
  }

  finish(): Draft {
    const { shape, origins, anchors, corners, points } = this
    const positions = shape.positions.subarray(0, (points + anchors.length) * 3)
    return {
      shape: { positions, indices: shape.indices.subarray(0, corners) },
      origins: origins.subarray(0, corners),
      anchors,
    }
  }
}
