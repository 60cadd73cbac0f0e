import { type Attribute, countTriangles, countVertices, type Mesh, type Part, WIDTHS } from '../mesh.js'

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
