import { countVertices, type Mesh, type Part } from '../mesh.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { joinParts } from '../shape/join.js'
import { groupEqualPositions } from '../shape/merge-positions.js'
import { columnsOf, gather, lookUp, pickVertices, sequence } from '../shape/vertices.js'

/**
 * A whole mesh made ready to simplify. A *point* is a place on the surface. A *wedge* is a point with one set of
 * UV, colour and part, so a point on a seam has several. Normals make no seams.
 */
export interface Surface {
  /** Its vertices are the wedges. */
  wedges: Part
  partOf: Uint32Array
  pointOf: Uint32Array
  /** The first wedge of each point. */
  wedgeOf: Uint32Array
  /** The first vertex of each wedge, counted through all parts. */
  vertexOf: Uint32Array
  pointPositions: Float32Array
  /** The wedge of each vertex. */
  wedgeOfVertex: Uint32Array
}

function numberParts(mesh: Mesh): Uint32Array {
  const partOf = new Uint32Array(countVertices(mesh))
  let first = 0
  mesh.parts.forEach(({ positions }, part) => {
    partOf.fill(part, first, first + positions.length / 3)
    first += positions.length / 3
  })
  return partOf
}

export function prepareSurface(mesh: Mesh, tags?: Uint32Array): Surface {
  const joined = joinParts(mesh, ['uvs', 'colors'])
  const { positions } = joined
  const partOf = numberParts(mesh)
  const points = groupEqualPositions(positions)
  if (points.firstOf.length === partOf.length) {
    const same = sequence(partOf.length)
    return {
      wedges: joined,
      partOf,
      pointOf: same,
      wedgeOf: same,
      vertexOf: same,
      pointPositions: positions,
      wedgeOfVertex: same,
    }
  }

  const columns = [{ values: points.groupOf, width: 1 }, ...columnsOf(joined).slice(1)]
  if (mesh.parts.length > 1) columns.push({ values: partOf, width: 1 })
  if (tags) columns.push({ values: tags, width: 1 })
  const { groupOf, firstOf } = columns.length > 1 ? groupEqualRows(columns, partOf.length) : points
  const isWelded = firstOf.length === partOf.length
  const wedges = isWelded ? joined : pickVertices(joined, firstOf, lookUp(groupOf, joined.indices))
  const pointOf = lookUp(points.groupOf, firstOf)
  const pointPositions = gather(positions, 3, points.firstOf)
  return {
    // The wedges of a point must agree to the last bit, or the simplifier sees a crack.
    wedges: { ...wedges, positions: gather(pointPositions, 3, pointOf) },
    partOf: lookUp(partOf, firstOf),
    pointOf,
    wedgeOf: lookUp(groupOf, points.firstOf),
    vertexOf: firstOf,
    pointPositions,
    wedgeOfVertex: groupOf,
  }
}

/** The triangles of `corners`, which are wedges, as a surface without seams. */
export function withoutSeams({ pointOf, pointPositions }: Surface, corners: Uint32Array): Part {
  return { positions: pointPositions, indices: lookUp(pointOf, corners) }
}

/** How many points have three wedges or more. While seams are kept, none of them can be removed. */
export function countSeamJunctions({ pointOf, wedgeOf }: Surface): number {
  const wedges = new Uint32Array(wedgeOf.length)
  let junctions = 0
  for (let wedge = 0; wedge < pointOf.length; wedge++) if (++wedges[pointOf[wedge]!]! === 3) junctions++
  return junctions
}

export function hasSeams({ pointOf, wedgeOf }: Surface): boolean {
  return wedgeOf.length < pointOf.length
}
