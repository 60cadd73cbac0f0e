import { Mesh as SceneMesh, type Primitive } from '@gltf-transform/core'

import type { Context } from '../../base/context.js'
import { pickRows, setTriangles } from '../assets/vertices.js'
import { countTriangles, type Mesh, type Part } from '../mesh.js'
import { unitNormals } from '../shape/normals.js'
import { invert, placeCopies } from '../shape/transform.js'
import { gather } from '../shape/vertices.js'
import { fitBudget } from '../simplify/budget.js'
import type { Lineage } from '../simplify/rebuild.js'
import type { Simplified } from '../simplify/simplify.js'
import { type Group, groupPrimitives } from './groups.js'
import type { Scene } from './load.js'
import { accessorLike, floatsOf } from './primitives.js'

/** A box has this many. No mesh is asked to do with fewer while the budget has room for it. */
const FEWEST_TRIANGLES = 12

/** Shares a budget among groups. Those that need least come first, and what they leave goes to the others. */
async function simplifyGroups(groups: Group[], budget: number) {
  const results = new Map<Group, Simplified>()
  const queue = groups.toSorted((a, b) => a.triangles / a.weight - b.triangles / b.weight || 0)
  let left = budget
  let weights = groups.reduce((sum, { weight, matrices }) => sum + weight * matrices.length, 0)
  let copies = groups.reduce((sum, { matrices }) => sum + matrices.length, 0)
  for (const group of queue) {
    const { weight, matrices, simplify } = group
    const least = Math.min(FEWEST_TRIANGLES, left / copies)
    const share = least + ((left - least * copies) * weight) / weights || least
    const result = await simplify(Math.max(Math.floor(share + 1e-6), 1))
    results.set(group, result)
    left -= countTriangles(result.mesh) * matrices.length
    weights -= weight * matrices.length
    copies -= matrices.length
  }
  const parts = [...results].flatMap(([{ matrices }, { mesh }]) =>
    mesh.parts.map(({ positions, indices }) => placeCopies({ positions, indices }, matrices)),
  )
  return {
    results,
    mesh: { parts },
    hasMovedSeams: [...results.values()].some(({ hasMovedSeams }) => hasMovedSeams),
  }
}

/** Turns each tangent until it is square to its vertex's new normal. */
function squareTangents(tangents: Float32Array, normals: Float32Array): Float32Array {
  for (let vertex = 0; vertex < normals.length / 3; vertex++) {
    const tangent = tangents.subarray(vertex * 4, vertex * 4 + 3)
    const normal = normals.subarray(vertex * 3, vertex * 3 + 3)
    const along = tangent.reduce((sum, value, axis) => sum + value * normal[axis]!, 0)
    const square = tangent.map((value, axis) => value - along * normal[axis]!)
    const length = Math.hypot(...square)
    if (length > 1e-3) tangent.set(square.map((value) => value / length))
  }
  return tangents
}

/** Gives a primitive a simplified part's triangles. Every other attribute follows the vertices that they came from. */
function replaceTriangles(
  scene: Scene,
  primitive: Primitive,
  part: Part,
  { looksLike, liesAt }: Lineage,
): void {
  const normals = part.normals && unitNormals(part)
  for (const name of primitive.listSemantics()) {
    const accessor = primitive.getAttribute(name)!
    let values = name === 'POSITION' ? part.positions : name === 'NORMAL' ? normals : undefined
    if (name === 'TANGENT' && normals)
      values = squareTangents(gather(floatsOf(accessor), 4, looksLike), normals)
    const rows = /^(JOINTS|WEIGHTS)_/.test(name) ? liesAt : looksLike
    primitive.setAttribute(
      name,
      values ? accessorLike(scene, accessor, values) : pickRows(scene, accessor, rows),
    )
  }
  for (const target of primitive.listTargets()) {
    for (const name of target.listSemantics()) {
      target.setAttribute(
        name,
        pickRows(scene, target.getAttribute(name)!, name === 'POSITION' ? liesAt : looksLike),
      )
    }
  }
  setTriangles(scene, primitive, part.indices)
}

function removePrimitive(primitive: Primitive): void {
  const owners = primitive.listParents().filter((parent) => parent instanceof SceneMesh)
  primitive.dispose()
  for (const mesh of owners) if (mesh.listPrimitives().length === 0) mesh.dispose()
}

/** Brings what the default scene shows down to `faces` triangles. */
export async function simplifyScene(
  context: Context,
  scene: Scene,
  faces: number,
  /** What the scene shows, to warn if the result is not true to it. */
  source?: Mesh,
): Promise<{ hasMovedSeams: boolean }> {
  const groups = groupPrimitives(scene, context.signal)
  const simplify = (budget: number) => simplifyGroups(groups, budget)
  const { results, hasMovedSeams } = await (source
    ? fitBudget(context, source, faces, simplify)
    : simplify(faces))
  for (const [{ members }, { mesh, lineages }] of results) {
    if (!lineages) continue
    const placeOf = new Map(lineages.map(({ part }, place) => [part, place]))
    members.forEach(({ primitive, matrix }, number) => {
      const place = placeOf.get(number)
      if (place === undefined) removePrimitive(primitive)
      else
        replaceTriangles(
          scene,
          primitive,
          placeCopies(mesh.parts[place]!, [invert(matrix)!]),
          lineages[place]!,
        )
    })
  }
  return { hasMovedSeams }
}
