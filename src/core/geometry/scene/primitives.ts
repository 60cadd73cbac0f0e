import {
  type Accessor,
  MathUtils,
  type Mesh as SceneMesh,
  type Node,
  type Primitive,
  type TypedArray,
} from '@gltf-transform/core'
import type { InstancedMesh } from '@gltf-transform/extensions'

import { toTriangleList, trianglesOf } from '../gltf/modes.js'
import type { Part } from '../mesh.js'
import { compose, IDENTITY, type Matrix, multiply } from '../shape/transform.js'
import { sequence } from '../shape/vertices.js'
import type { Scene } from './load.js'

/** An accessor's values as floats, with quantization undone. */
export function floatsOf(accessor: Accessor): Float32Array {
  const array = accessor.getArray()!
  if (array instanceof Float32Array) return array
  const type = accessor.getComponentType()
  const floats = new Float32Array(array)
  return accessor.getNormalized() ? floats.map((value) => MathUtils.decodeNormalizedInt(value, type)) : floats
}

/** Linear colours need 16 bits, or dark ones are lost. */
export function toShorts(colors: Float32Array): Uint16Array<ArrayBuffer> {
  const shorts = new Uint16Array(colors.length)
  for (let at = 0; at < colors.length; at++) shorts[at] = Math.round(colors[at]! * 0xffff)
  return shorts
}

/** A new accessor of `like`'s kind. One of floats is not normalized. */
export function accessorLike(scene: Scene, like: Accessor, values: ArrayBufferView): Accessor {
  return scene
    .createAccessor(like.getName(), like.getBuffer())
    .setType(like.getType())
    .setArray(values as TypedArray)
    .setNormalized(like.getNormalized() && !(values instanceof Float32Array))
    .setExtras(like.getExtras())
}

/** Accessors that nothing uses any more would still be written. */
export function dropUnusedAccessors(scene: Scene): void {
  for (const accessor of scene.getRoot().listAccessors())
    if (accessor.listParents().length === 1) accessor.dispose()
}

/** Undefined for points and lines. */
export function shapeOf(primitive: Primitive): Part | undefined {
  const position = primitive.getAttribute('POSITION')
  if (!position) return undefined
  const stored = primitive.getIndices()?.getArray() ?? sequence(position.getCount())
  const corners = stored instanceof Uint32Array ? stored : new Uint32Array(stored)
  const mode = primitive.getMode()
  if (trianglesOf(mode, corners.length) === 0) return undefined
  return { positions: floatsOf(position), indices: toTriangleList(corners, mode) }
}

/** A skinned mesh is where its first joint puts it, as in `placeMeshes`. */
function matricesOf(node: Node): Matrix[] {
  const skin = node.getSkin()
  const [joint] = skin?.listJoints() ?? []
  const inverseBind = skin?.getInverseBindMatrices()?.getElement(0, [] as number[]) ?? IDENTITY
  if (joint) return [multiply(joint.getWorldMatrix(), inverseBind)]
  const world = node.getWorldMatrix()
  const batch = node.getExtension<InstancedMesh>('EXT_mesh_gpu_instancing')
  const [first] = batch?.listAttributes() ?? []
  if (!batch || !first) return [world]
  return Array.from({ length: first.getCount() }, (_, copy) => {
    const [translation, rotation, scale] = ['TRANSLATION', 'ROTATION', 'SCALE'].map((name) =>
      batch.getAttribute(name)?.getElement(copy, [] as number[]),
    )
    return multiply(world, compose({ translation, rotation, scale }))
  })
}

export interface ShownMesh {
  mesh: SceneMesh
  nodes: Node[]
  matrices: Matrix[]
}

/** The meshes of the default scene, each with all the places where it is shown. */
export function listShownMeshes(scene: Scene): ShownMesh[] {
  const root = scene.getRoot()
  const shown = new Map<SceneMesh, ShownMesh>()
  ;(root.getDefaultScene() ?? root.listScenes()[0])?.traverse((node) => {
    const mesh = node.getMesh()
    if (!mesh) return
    if (!shown.has(mesh)) shown.set(mesh, { mesh, nodes: [], matrices: [] })
    shown.get(mesh)!.nodes.push(node)
    for (const matrix of matricesOf(node)) shown.get(mesh)!.matrices.push(matrix)
  })
  return [...shown.values()]
}
