import type { Mesh, Part } from '../mesh.js'
import { bucket, bucketBy } from '../shape/buckets.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { columnsOf, gather, lookUp, pickVertices, sequence } from '../shape/vertices.js'
import type { Draft } from './draft.js'
import type { Surface } from './surface.js'

/** Which vertices of a source part each vertex of a simplified part comes from. They differ only where a seam moved. */
export interface Lineage {
  part: number
  /** The one whose UVs and colour it has. */
  looksLike: Uint32Array
  /** The one whose place it has, and so the one to move with. */
  liesAt: Uint32Array
}

/** Splits a simplified shape, whose corners have the given wedges and normals, back into the parts of `source`. */
export function rebuildParts(
  source: Mesh,
  surface: Surface,
  { shape, anchors }: Draft,
  wedges: Uint32Array,
  normals?: Float32Array,
) {
  const { partOf, pointOf, wedgeOf, vertexOf } = surface
  const cornersByPart = bucketBy(lookUp(partOf, wedges), source.parts.length)
  const wedgeInPlace = (corner: number) => {
    const [wedge, vertex] = [wedges[corner]!, shape.indices[corner]!]
    const point = anchors[vertex - wedgeOf.length] ?? vertex
    return pointOf[wedge] !== point && partOf[wedgeOf[point]!] === partOf[wedge] ? wedgeOf[point]! : wedge
  }

  const parts: Part[] = []
  const lineages: Lineage[] = []
  let firstVertex = 0
  for (const [number, part] of source.parts.entries()) {
    const corners = bucket(cornersByPart, number)
    const inPart = (some: Uint32Array) => some.map((wedge) => vertexOf[wedge]! - firstVertex)
    if (corners.length > 0) {
      const own = lookUp(wedges, corners)
      const { indices, uvs, colors } = pickVertices(surface.wedges, own, sequence(corners.length))
      const unwelded = {
        ...part,
        indices,
        positions: gather(shape.positions, 3, lookUp(shape.indices, corners)),
        normals: part.normals && normals && gather(normals, 3, corners),
        uvs: part.uvs && uvs,
        colors: part.colors && colors,
      }
      const { groupOf, firstOf } = groupEqualRows(
        [...columnsOf(unwelded), { values: own, width: 1 }],
        own.length,
      )
      parts.push(pickVertices(unwelded, firstOf, groupOf))
      const liesAt = inPart(lookUp(corners, firstOf).map(wedgeInPlace))
      lineages.push({ part: number, looksLike: inPart(lookUp(own, firstOf)), liesAt })
    }
    firstVertex += part.positions.length / 3
  }
  return { mesh: { ...source, parts }, lineages }
}
