import type { mat4, Node } from '@gltf-transform/core'

import { unitNormals } from '../shape/normals.js'
import { isIdentity, type Matrix, multiply, placeCopies } from '../shape/transform.js'
import type { Scene } from './load.js'
import { accessorLike, floatsOf } from './primitives.js'

/** The root nodes that were added here. A later move changes them, and adds no more. */
const PLACEMENTS = new WeakSet<Node>()

/** Whether the vertices alone say where everything is, as in a generated mesh. */
function isPlain(scene: Scene): boolean {
  const root = scene.getRoot()
  const isBare = (node: Node) =>
    isIdentity(node.getMatrix()) && !node.getCamera() && node.listExtensions().length === 0
  const primitives = root.listMeshes().flatMap((mesh) => mesh.listPrimitives())
  return (
    root.listSkins().length + root.listAnimations().length === 0 &&
    root.listNodes().every(isBare) &&
    primitives.every(
      (primitive) => primitive.listTargets().length === 0 && !primitive.getAttribute('TANGENT'),
    )
  )
}

function moveVertices(scene: Scene, matrix: Matrix): void {
  for (const primitive of scene
    .getRoot()
    .listMeshes()
    .flatMap((mesh) => mesh.listPrimitives())) {
    const [position, normal] = [primitive.getAttribute('POSITION'), primitive.getAttribute('NORMAL')]
    if (!position) continue
    const points = {
      positions: floatsOf(position),
      normals: normal ? floatsOf(normal) : undefined,
      indices: new Uint32Array(),
    }
    const moved = placeCopies(points, [matrix])
    primitive.setAttribute('POSITION', accessorLike(scene, position, moved.positions))
    if (normal) primitive.setAttribute('NORMAL', accessorLike(scene, normal, unitNormals(moved)))
  }
}

/** A node can be a root of several scenes, but has one parent. So scenes that share a root share the new one. */
export function addRootNodes(scene: Scene, matrix: Matrix): void {
  const scenes = scene.getRoot().listScenes()
  const placed = scenes.flatMap((one) => one.listChildren())
  if (placed.every((node) => PLACEMENTS.has(node))) {
    for (const node of new Set(placed)) node.setMatrix([...multiply(matrix, node.getMatrix())] as mat4)
    return
  }
  const rootsByScenes = new Map<string, Node>()
  for (const node of new Set(scenes.flatMap((one) => one.listChildren()))) {
    const owners = scenes.filter((one) => one.listChildren().includes(node))
    const key = owners.map((one) => scenes.indexOf(one)).join()
    const root = rootsByScenes.get(key) ?? scene.createNode('placement').setMatrix([...matrix] as mat4)
    PLACEMENTS.add(root)
    rootsByScenes.set(key, root.addChild(node))
    for (const owner of owners) owner.addChild(root)
  }
}

/** Scales and turns a scene. Rigs, animations and node transforms stay as they are, under a new root node. */
export function placeScene(scene: Scene, matrix: Matrix): void {
  if (isIdentity(matrix)) return
  if (isPlain(scene)) moveVertices(scene, matrix)
  else addRootNodes(scene, matrix)
}
