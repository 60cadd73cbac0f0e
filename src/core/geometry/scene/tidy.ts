import { type Accessor, type Material, type Primitive, TextureInfo } from '@gltf-transform/core'

import { malformed } from '../problems.js'
import { unitNormals } from '../shape/normals.js'
import { clamp01 } from '../shape/vertices.js'
import type { Scene } from './load.js'
import { accessorLike, floatsOf, shapeOf } from './primitives.js'

/* Mends the slips that exporters commonly make, and that viewers forgive but a validator or a game engine does not. */

/** How many UV sets a material's textures need. */
function uvSetsOf(material: Material | null): number {
  if (!material) return 0
  const graph = material.getGraph()
  const slots = [material, ...material.listExtensions()].flatMap((owner) => graph.listChildEdges(owner))
  const filled = new Set(slots.map((edge) => edge.getName()))
  const sets = slots.map((edge) => {
    const info = edge.getChild()
    return info instanceof TextureInfo && filled.has(edge.getName().replace(/Info$/, ''))
      ? info.getTexCoord() + 1
      : 0
  })
  return Math.min(Math.max(0, ...sets), 8)
}

function mendValues(accessor: Accessor, mend: (value: number) => number): void {
  const values = accessor.getArray()
  if (values instanceof Float32Array)
    for (let at = 0; at < values.length; at++) values[at] = mend(values[at]!)
}

function tidyPrimitive(scene: Scene, primitive: Primitive, path: string): void {
  const position = primitive.getAttribute('POSITION')
  if (!position) return
  for (const owner of [primitive, ...primitive.listTargets()]) {
    for (const name of owner.listSemantics()) {
      const accessor = owner.getAttribute(name)!
      if (accessor.getCount() !== position.getCount())
        throw malformed(path, `${name} and POSITION differ in length`)
      if (name.startsWith('TEXCOORD_')) mendValues(accessor, (value) => (Number.isFinite(value) ? value : 0))
      if (name === 'COLOR_0' && owner === primitive) mendValues(accessor, clamp01)
    }
  }
  for (let set = 0; set < uvSetsOf(primitive.getMaterial()); set++) {
    if (primitive.getAttribute(`TEXCOORD_${set}`)) continue
    const zeros = accessorLike(scene, position, new Float32Array(position.getCount() * 2)).setType('VEC2')
    primitive.setAttribute(`TEXCOORD_${set}`, zeros)
  }

  const normal = primitive.getAttribute('NORMAL')
  const shape = normal?.getArray() instanceof Float32Array && shapeOf(primitive)
  if (!normal || !shape) return
  const normals = unitNormals({ ...shape, normals: floatsOf(normal) })
  if (normals !== floatsOf(normal)) primitive.setAttribute('NORMAL', accessorLike(scene, normal, normals))
}

function tidyMaterial(material: Material): void {
  const [red = 1, green = 1, blue = 1, alpha = 1] = material.getBaseColorFactor().map(clamp01)
  const [x = 0, y = 0, z = 0] = material.getEmissiveFactor().map(clamp01)
  material
    .setBaseColorFactor([red, green, blue, alpha])
    .setEmissiveFactor([x, y, z])
    .setMetallicFactor(clamp01(material.getMetallicFactor()))
    .setRoughnessFactor(clamp01(material.getRoughnessFactor()))
}

/** A file with no scene is shown whole, so it gets one that says so. */
function addMissingScene(scene: Scene): void {
  const root = scene.getRoot()
  if (root.listNodes().length === 0)
    for (const mesh of root.listMeshes()) scene.createNode(mesh.getName()).setMesh(mesh)
  const [first = scene.createScene()] = root.listScenes()
  if (root.listScenes().some((one) => one.listChildren().length > 0)) return
  for (const node of root.listNodes()) if (!node.getParentNode()) first.addChild(node)
  root.setDefaultScene(first)
}

export function tidyScene(scene: Scene, path: string): void {
  const root = scene.getRoot()
  addMissingScene(scene)
  for (const material of root.listMaterials()) tidyMaterial(material)
  for (const mesh of root.listMeshes()) {
    for (const primitive of mesh.listPrimitives()) tidyPrimitive(scene, primitive, path)
    if (mesh.listPrimitives().length === 0) mesh.dispose()
  }
}
