import { type Attribute, countTriangles, countVertices, type Mesh, type Part, WIDTHS } from '../mesh.js'
import { bucket, bucketBy } from './buckets.js'
import { gather, lookUp, sequence, weld } from './vertices.js'

/** All parts as one, with their positions and those of the `wanted` attributes that any of them has. */
export function joinParts(mesh: Mesh, wanted: Attribute[] = []): Part {
  const { parts } = mesh
  const isOnly = parts.length === 1
  const joined: Part = { positions: new Float32Array(), indices: parts[0]!.indices }

  for (const attribute of ['positions' as const, ...wanted]) {
    if (!parts.some((part) => part[attribute])) continue
    const width = WIDTHS[attribute]
    const values = isOnly ? parts[0]![attribute]! : new Float32Array(countVertices(mesh) * width)
    joined[attribute] = values
    if (isOnly) continue
    if (attribute === 'colors') values.fill(1)
    let offset = 0
    for (const part of parts) {
      values.set(part[attribute] ?? [], offset)
      offset += (part.positions.length / 3) * width
    }
  }
  if (isOnly) return joined

  joined.indices = new Uint32Array(countTriangles(mesh) * 3)
  let [corner, firstVertex] = [0, 0]
  for (const { indices, positions } of parts) {
    for (let at = 0; at < indices.length; at++) joined.indices[corner++] = indices[at]! + firstVertex
    firstVertex += positions.length / 3
  }
  return joined
}

/**
 * One part for each number in `partOf`, which has one for each triangle. `byCorner` has a row for each corner of the
 * shape. A part takes its name and material from `modelOf`, and if that has positions, only the attributes it has.
 */
export function splitIntoParts(
  { positions, indices }: Part,
  partOf: Uint32Array,
  byCorner: Partial<Record<Exclude<Attribute, 'positions'>, Float32Array>> = {},
  modelOf: (part: number) => Partial<Part> = () => ({}),
): Part[] {
  const count = partOf.reduce((most, part) => Math.max(most, part + 1), 0)
  const trianglesOf = bucketBy(partOf, count)
  const placeOf = new Uint32Array(positions.length / 3)
  return Array.from({ length: count }, (_, number) => number).flatMap((number) => {
    const triangles = bucket(trianglesOf, number)
    if (triangles.length === 0) return []
    const corners = sequence(triangles.length * 3).map((step) => triangles[(step / 3) | 0]! * 3 + (step % 3))
    const model = modelOf(number)
    const given = (Object.keys(byCorner) as (keyof typeof byCorner)[]).filter(
      (attribute) => byCorner[attribute] && (!model.positions || model[attribute]),
    )
    const { name, material } = model
    const vertices = lookUp(indices, corners)
    if (given.length === 0) {
      // Vertices stay apart even where their positions are equal.
      const used: number[] = []
      const own = vertices.map((vertex) => (placeOf[vertex] ||= used.push(vertex)) - 1)
      for (const vertex of used) placeOf[vertex] = 0
      return { name, material, positions: gather(positions, 3, Uint32Array.from(used)), indices: own }
    }
    const part: Part = {
      name,
      material,
      positions: gather(positions, 3, vertices),
      indices: sequence(corners.length),
    }
    for (const attribute of given) part[attribute] = gather(byCorner[attribute]!, WIDTHS[attribute], corners)
    return weld(part)
  })
}
