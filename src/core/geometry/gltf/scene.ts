import { once } from '../memoize.js'
import { checkPlacementLimit, malformed } from '../problems.js'
import { compose, IDENTITY, type Matrix, multiply } from '../shape/transform.js'
import type { Accessors } from './accessors.js'
import { type Document, itemOf } from './document.js'
import { trianglesOf } from './modes.js'
import type { GltfNode, GltfPrimitive } from './schema.js'

export function trianglesIn(document: Document, { attributes, indices, mode }: GltfPrimitive): number {
  if (attributes.POSITION === undefined) return 0
  const corners = itemOf(document, 'accessors', indices ?? attributes.POSITION).count
  return trianglesOf(mode, corners)
}

function rootsOf(document: Document): number[] {
  const { scenes, scene, nodes } = document.json
  if (scenes.length > 0) return itemOf(document, 'scenes', scene).nodes
  const children = new Set(nodes.flatMap((node) => node.children))
  return [...nodes.keys()].filter((node) => !children.has(node))
}

const instancingOf = (node: GltfNode) => node.extensions?.EXT_mesh_gpu_instancing?.attributes ?? {}

function copiesOf(document: Document, node: GltfNode): number {
  const [accessor] = Object.values(instancingOf(node))
  return accessor === undefined ? 1 : itemOf(document, 'accessors', accessor).count
}

/** Adds up `amountOf` over the scene. Each node is worked out once, however often it is shown. */
function sumOverScene(document: Document, amountOf: (node: GltfNode) => number): number {
  const totals = new Map<number, number>()
  const entered = new Set<number>()
  const sum = (nodes: number[]) => nodes.reduce((total, node) => total + totals.get(node)!, 0)
  const roots = rootsOf(document)
  for (const pending = [...roots]; pending.length > 0;) {
    const index = pending.at(-1)!
    const node = itemOf(document, 'nodes', index)
    if (entered.has(index)) {
      if (!totals.has(index)) totals.set(index, amountOf(node) + sum(node.children))
      pending.pop()
      continue
    }
    entered.add(index)
    for (const child of node.children) {
      if (!entered.has(child)) pending.push(child)
      else if (!totals.has(child)) throw malformed(document.source.path, 'its nodes form a loop')
    }
  }
  return sum(roots)
}

/** The triangles that the scene shows, instances included, from the JSON alone. */
export function countSceneTriangles(document: Document): number {
  const { meshes, nodes } = document.json
  const byMesh = new Map(
    meshes.map((mesh) => [
      mesh,
      mesh.primitives.reduce((sum, primitive) => sum + trianglesIn(document, primitive), 0),
    ]),
  )
  if (nodes.length === 0) return [...byMesh.values()].reduce((sum, triangles) => sum + triangles, 0)
  return sumOverScene(document, (node) =>
    node.mesh === undefined
      ? 0
      : byMesh.get(itemOf(document, 'meshes', node.mesh))! * copiesOf(document, node),
  )
}

async function* instancesOf(document: Document, accessors: Accessors, node: GltfNode): AsyncIterable<Matrix> {
  const { TRANSLATION, ROTATION, SCALE } = instancingOf(node)
  const column = async (accessor: number | undefined, width: number) => {
    const values = accessor === undefined ? undefined : await accessors.floats(accessor, width)
    return (copy: number) => values?.subarray(copy * width, (copy + 1) * width)
  }
  const [translation, rotation, scale] = [
    await column(TRANSLATION, 3),
    await column(ROTATION, 4),
    await column(SCALE, 3),
  ]
  for (let copy = 0, copies = copiesOf(document, node); copy < copies; copy++) {
    yield compose({ translation: translation(copy), rotation: rotation(copy), scale: scale(copy) })
  }
}

function localOf(document: Document, index: number): Matrix {
  const node = itemOf(document, 'nodes', index)
  return node.matrix ?? compose(node)
}

/** For each mesh that the scene shows, the matrix of each place where it is shown. */
export async function placeMeshes(document: Document, accessors: Accessors): Promise<Map<number, Matrix[]>> {
  const { source, json } = document
  if (json.nodes.length === 0) return new Map(json.meshes.map((_, mesh) => [mesh, [IDENTITY]]))
  checkPlacementLimit(
    source.path,
    sumOverScene(document, (node) => Math.max(copiesOf(document, node), 1)),
  )

  const shown = rootsOf(document).map((index) => ({ index, world: localOf(document, index) }))
  for (const { index, world } of shown) {
    for (const child of itemOf(document, 'nodes', index).children)
      shown.push({ index: child, world: multiply(world, localOf(document, child)) })
  }
  const worlds = once(() => new Map(shown.map(({ index, world }) => [index, world])))

  /** A skinned mesh is where its joints put it, whatever its own node says. The first joint stands for all. */
  async function bindPoseOf({ skin = -1 }: GltfNode): Promise<Matrix | undefined> {
    const { joints = [], inverseBindMatrices } = json.skins[skin] ?? {}
    const joint = joints.length > 0 ? worlds().get(joints[0]!) : undefined
    if (!joint || inverseBindMatrices === undefined) return joint
    return multiply(joint, [...(await accessors.floats(inverseBindMatrices, 16)).subarray(0, 16)])
  }

  const placements = new Map<number, Matrix[]>()
  for (const { index, world } of shown) {
    const node = itemOf(document, 'nodes', index)
    if (node.mesh === undefined) continue
    const matrices = placements.get(node.mesh) ?? []
    placements.set(node.mesh, matrices)
    if (!node.extensions?.EXT_mesh_gpu_instancing) matrices.push((await bindPoseOf(node)) ?? world)
    else
      for await (const instance of instancesOf(document, accessors, node))
        matrices.push(multiply(world, instance))
  }
  return placements
}
