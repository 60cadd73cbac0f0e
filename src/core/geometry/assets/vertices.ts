import type { Accessor, Primitive } from '@gltf-transform/core'
import { MeshoptTangents } from 'meshoptimizer/tangents'

import { MODES } from '../gltf/modes.js'
import type { Part } from '../mesh.js'
import type { Scene } from '../scene/load.js'
import { accessorLike, floatsOf, listShownMeshes, shapeOf } from '../scene/primitives.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { type Matrix, placeCopies } from '../shape/transform.js'
import { gather, lookUp } from '../shape/vertices.js'
import { cornerNormals } from '../simplify/normals.js'

/* Changes to a primitive's vertices, which its bones and morphs follow. No accessor is changed in place. */

const TYPES = { 2: 'VEC2', 3: 'VEC3', 4: 'VEC4' } as const

export const listPrimitives = (scene: Scene) =>
  scene
    .getRoot()
    .listMeshes()
    .flatMap((mesh) => mesh.listPrimitives())

export function valuesOf(primitive: Primitive, name: string): Float32Array | undefined {
  const accessor = primitive.getAttribute(name)
  return accessor ? floatsOf(accessor) : undefined
}

export function setValues(scene: Scene, primitive: Primitive, name: string, values: Float32Array): void {
  const position = primitive.getAttribute('POSITION')!
  const type = TYPES[(values.length / position.getCount()) as keyof typeof TYPES]
  primitive.setAttribute(name, accessorLike(scene, position, values).setType(type))
}

export function pickRows(scene: Scene, accessor: Accessor, rows: Uint32Array): Accessor {
  const [values, width] = [accessor.getArray()!, accessor.getElementSize()]
  const picked = new (values.constructor as new (length: number) => typeof values)(rows.length * width)
  for (let at = 0, to = 0; at < rows.length; at++)
    for (let from = rows[at]! * width, end = from + width; from < end;) picked[to++] = values[from++]!
  return accessorLike(scene, accessor, picked)
}

export function setTriangles(scene: Scene, primitive: Primitive, indices: Uint32Array): void {
  const position = primitive.getAttribute('POSITION')!
  const stored = position.getCount() <= 0xffff ? new Uint16Array(indices) : indices
  primitive
    .setMode(MODES.triangles)
    .setIndices(accessorLike(scene, position, stored).setType('SCALAR').setNormalized(false))
}

/** Gives a primitive new triangles, whose vertices are copies of those that `vertexOf` names. */
export function copyVertices(
  scene: Scene,
  primitive: Primitive,
  vertexOf: Uint32Array,
  indices: Uint32Array,
) {
  for (const owner of [primitive, ...primitive.listTargets()])
    for (const name of owner.listSemantics())
      owner.setAttribute(name, pickRows(scene, owner.getAttribute(name)!, vertexOf))
  setTriangles(scene, primitive, indices)
}

/** Leaves a primitive only these of its triangles, and the vertices that they use. */
export function keepTriangles(scene: Scene, primitive: Primitive, indices: Uint32Array): void {
  const { groupOf, firstOf } = groupEqualRows([{ values: indices, width: 1 }], indices.length)
  copyVertices(scene, primitive, lookUp(indices, firstOf), groupOf)
}

/** Sets an attribute that has a row for each corner. A vertex is split only where its corners differ. */
function setByCorner(
  scene: Scene,
  primitive: Primitive,
  name: string,
  corners: Uint32Array,
  values: Float32Array,
) {
  const width = values.length / corners.length
  const columns = [
    { values: corners, width: 1 },
    { values, width },
  ]
  const { groupOf, firstOf } = groupEqualRows(columns, corners.length)
  copyVertices(scene, primitive, lookUp(corners, firstOf), groupOf)
  setValues(scene, primitive, name, gather(values, width, firstOf))
}

/** MikkTSpace's tangent for each corner, as glTF wants it. */
export function cornerTangents({ indices, positions }: Part, normals: Float32Array, uvs: Float32Array) {
  const tangents = MeshoptTangents.generateTangents(indices, positions, 3, normals, 3, uvs, 2, ['Compatible'])
  // glTF counts a picture's rows from the top, and its normal maps still have green upward.
  for (let at = 3; at < tangents.length; at += 4) tangents[at]! *= -1
  return tangents
}

/** Without normals a viewer shows every facet. */
export async function giveNormals(scene: Scene): Promise<void> {
  await MeshoptTangents.ready
  const bare = listPrimitives(scene).filter((primitive) => !primitive.getAttribute('NORMAL'))
  for (const primitive of bare) {
    const shape = shapeOf(primitive)
    if (shape) setByCorner(scene, primitive, 'NORMAL', shape.indices, cornerNormals(shape))
  }
}

/** Call it after `giveNormals`. A primitive without UVs can have no tangents. */
export function giveTangents(scene: Scene, primitive: Primitive): void {
  const [shape, normals, uvs] = [
    shapeOf(primitive),
    valuesOf(primitive, 'NORMAL'),
    valuesOf(primitive, 'TEXCOORD_0'),
  ]
  if (shape && normals && uvs && !primitive.getAttribute('TANGENT'))
    setByCorner(scene, primitive, 'TANGENT', shape.indices, cornerTangents(shape, normals, uvs))
}

/** A primitive of triangles, and the first place where it is shown. */
export interface PlacedPrimitive {
  primitive: Primitive
  matrix: Matrix
}

export function listPlacedPrimitives(scene: Scene): PlacedPrimitive[] {
  return listShownMeshes(scene).flatMap(({ mesh, matrices: [matrix] }) =>
    mesh.listPrimitives().flatMap((primitive) => (matrix && shapeOf(primitive) ? { primitive, matrix } : [])),
  )
}

/** Gives the targets new UVs in one atlas of `side` texels, and gives them back as parts, where they are shown. */
export async function unwrapAnew(scene: Scene, targets: PlacedPrimitive[], side: number) {
  const shapes = targets.map(({ primitive, matrix }) => {
    const shape = { ...shapeOf(primitive)!, normals: valuesOf(primitive, 'NORMAL') }
    // Placing turns a mirrored copy's triangles round, and the primitive's own are wanted back.
    return { ...placeCopies(shape, [matrix]), indices: shape.indices }
  })
  const { unwrap } = await import('../bake/unwrap.js')
  return (await unwrap(shapes, side)).map(({ part, vertexOf }, number) => {
    const { primitive } = targets[number]!
    copyVertices(scene, primitive.setAttribute('TANGENT', null), vertexOf, part.indices)
    setValues(scene, primitive, 'TEXCOORD_0', part.uvs)
    return part
  })
}
