import { imagesOf, materialsOf, type Mesh, type Part } from '../mesh.js'
import { joinParts, splitIntoParts } from '../shape/join.js'
import { surfaceArea } from '../shape/measure.js'
import { nearestShares, squaredDistanceTo } from '../shape/triangle-distance.js'
import type { TriangleTree } from '../shape/triangle-tree.js'
import { cornerNormals, normalsReady } from '../simplify/normals.js'

/** UVs that lie further apart than this many times the usual, for their distance in space, have a seam between. */
const SEAM_STRETCH = 3

export function isPainted(mesh: Mesh): boolean {
  return materialsOf(mesh).length > 1 || imagesOf(mesh).length > 0 || mesh.parts.some(({ colors }) => colors)
}

/** How far the UVs go, on average, for one unit along the surface. */
function uvDensity(looks: Part): number {
  const { uvs, indices } = looks
  if (!uvs) return 0
  const positions = new Float32Array((uvs.length / 2) * 3).map((_, at) =>
    at % 3 === 2 ? 0 : uvs[at - Math.floor(at / 3)]!,
  )
  return Math.sqrt(surfaceArea({ positions, indices }) / surfaceArea(looks))
}

/** Blends `values` into `to`, at the point of a triangle that is nearest to `point`. */
function sample(
  looks: Part,
  first: number,
  point: Float32Array,
  values: Float32Array,
  to: Float32Array,
): void {
  squaredDistanceTo(looks, first, point[0]!, point[1]!, point[2]!)
  const [s, t] = [nearestShares[0]!, nearestShares[1]!]
  for (let column = 0; column < to.length; column++) {
    const value = (place: number) => values[looks.indices[first + place]! * to.length + column]!
    to[column] = value(0) * (1 - s - t) + value(1) * s + value(2) * t
  }
}

function partOfEachTriangle({ parts }: Mesh, triangles: number): Uint32Array {
  const partOf = new Uint32Array(triangles)
  let first = 0
  for (const [number, { indices }] of parts.entries())
    partOf.fill(number, first, (first += indices.length / 3))
  return partOf
}

/** Each triangle takes the part that is nearest to its middle, and each corner its values from that part. */
function findLooks({ positions, indices }: Part, source: Mesh, treeOf: () => TriangleTree) {
  const looks = joinParts(source, ['uvs', 'colors'])
  const partOf = new Uint32Array(indices.length / 3)
  const uvs = looks.uvs && new Float32Array(indices.length * 2)
  const colors = looks.colors && new Float32Array(indices.length * 4)
  if (!uvs && !colors && source.parts.length === 1) return { partOf }

  const tree = treeOf()
  const partOfSource = partOfEachTriangle(source, looks.indices.length / 3)
  const pointAt = (vertex: number) => positions.subarray(vertex * 3, vertex * 3 + 3)
  const nearestTo = (point: ArrayLike<number>) => {
    tree.distanceTo(point)
    return tree.nearestCorner
  }
  const sourceOf = Uint32Array.from({ length: positions.length / 3 }, (_, vertex) =>
    nearestTo(pointAt(vertex)),
  )
  const stretch = uvDensity(looks) * SEAM_STRETCH
  const [uv, ownUv, color, centre] = [
    new Float32Array(2),
    new Float32Array(2),
    new Float32Array(4),
    new Float64Array(3),
  ]
  for (let first = 0; first < indices.length; first += 3) {
    centre.fill(0)
    for (let at = 0; at < 9; at++)
      centre[at % 3]! += positions[indices[first + ((at / 3) | 0)]! * 3 + (at % 3)]! / 3
    const middle = nearestTo(centre)
    const part = (partOf[first / 3] = partOfSource[middle / 3]!)
    for (let corner = first; corner < first + 3; corner++) {
      const point = pointAt(indices[corner]!)
      const nearest = sourceOf[indices[corner]!]!
      const own = partOfSource[nearest / 3] === part ? nearest : middle
      const distanceTo = (from: number) => squaredDistanceTo(looks, from, point[0]!, point[1]!, point[2]!)
      const apart = Math.sqrt(Math.max(distanceTo(middle) - distanceTo(own), 0))
      if (colors) {
        sample(looks, apart > 0 ? own : middle, point, looks.colors!, color)
        colors.set(color, corner * 4)
      }
      if (!uvs) continue
      // A corner takes its own nearest UV, unless a seam lies between that and the triangle's middle.
      sample(looks, middle, point, looks.uvs!, uv)
      sample(looks, own, point, looks.uvs!, ownUv)
      uvs.set(Math.hypot(uv[0]! - ownUv[0]!, uv[1]! - ownUv[1]!) <= apart * stretch ? ownUv : uv, corner * 2)
    }
  }
  return { partOf, uvs, colors }
}

/** Gives a new shape the materials, UVs and colours of the nearest places on `source`, whose parts `tree` holds. */
export async function paint(shape: Part, source: Mesh, tree: () => TriangleTree): Promise<Mesh> {
  await normalsReady
  const { partOf, ...byCorner } = findLooks(shape, source, tree)
  const normals = source.parts.some((part) => part.normals) ? cornerNormals(shape) : undefined
  return {
    ...source,
    parts: splitIntoParts(shape, partOf, { ...byCorner, normals }, (part) => source.parts[part]!),
  }
}
