import type { Node, Primitive } from '@gltf-transform/core'

import { countTriangles, type Mesh, type Part } from '../mesh.js'
import { groupEqualRows } from '../shape/equal-rows.js'
import { surfaceArea } from '../shape/measure.js'
import { IDENTITY, invert, type Matrix, placeCopies } from '../shape/transform.js'
import { simplifierFor } from '../simplify/simplify.js'
import type { Scene } from './load.js'
import { floatsOf, listShownMeshes, shapeOf, type ShownMesh } from './primitives.js'

/** A primitive, and the matrix that brings its vertices into its group's space. */
export interface Member {
  primitive: Primitive
  matrix: Matrix
  part: Part
}

/** Primitives that never move against each other. They are simplified as one, so that no crack opens between them. */
export interface Group {
  members: Member[]
  /** Where the group is shown. */
  matrices: Matrix[]
  triangles: number
  /** Its claim on the budget, which grows with both its detail and its size. */
  weight: number
  simplify: ReturnType<typeof simplifierFor>
}

function colorsOf(primitive: Primitive): Float32Array | undefined {
  const color = primitive.getAttribute('COLOR_0')
  if (!color) return undefined
  const values = floatsOf(color)
  if (color.getElementSize() === 4) return values
  return new Float32Array(color.getCount() * 4).map((_, at) => (at % 4 === 3 ? 1 : values[at - (at >> 2)]!))
}

function membersOf({ mesh }: ShownMesh, matrix: Matrix): Member[] {
  return mesh.listPrimitives().flatMap((primitive) => {
    const shape = shapeOf(primitive)
    const [normals, uvs] = ['NORMAL', 'TEXCOORD_0'].map((name) => {
      const accessor = primitive.getAttribute(name)
      return accessor ? floatsOf(accessor) : undefined
    })
    if (!shape) return []
    return {
      primitive,
      matrix,
      part: placeCopies({ ...shape, normals, uvs, colors: colorsOf(primitive) }, [matrix]),
    }
  })
}

/** Vertices in one place that differ in a further UV set, their bones or their morphs lie on a seam. */
function tagsOf(members: Member[]): Uint32Array | undefined {
  const columnsOf = ({ primitive }: Member) =>
    [
      ...primitive
        .listSemantics()
        .flatMap((name) =>
          /^(POSITION|NORMAL|TANGENT|TEXCOORD_0|COLOR_0)$/.test(name) ? [] : primitive.getAttribute(name)!,
        ),
      ...primitive.listTargets().flatMap((target) => target.getAttribute('POSITION') ?? []),
    ].map((accessor) => ({ values: floatsOf(accessor), width: accessor.getElementSize() }))
  const columns = members.map(columnsOf)
  if (columns.every(({ length }) => length === 0)) return undefined
  const tags = new Uint32Array(members.reduce((sum, { part }) => sum + part.positions.length / 3, 0))
  let first = 0
  for (const [number, { part }] of members.entries()) {
    tags.set(groupEqualRows(columns[number]!, part.positions.length / 3).groupOf, first)
    first += part.positions.length / 3
  }
  return tags
}

function groupOf(members: Member[], matrices: Matrix[], signal: AbortSignal, isAlone: boolean): Group {
  const mesh: Mesh = { parts: members.map(({ part }) => part) }
  const triangles = countTriangles(mesh)
  const areaOf = ({ positions, indices }: Part) =>
    surfaceArea(placeCopies({ positions, indices }, matrices.slice(0, 1)))
  const weight = isAlone ? 1 : Math.sqrt(triangles * mesh.parts.reduce((sum, part) => sum + areaOf(part), 0))
  return { members, matrices, triangles, weight, simplify: simplifierFor(mesh, signal, tagsOf(members)) }
}

/** One group of all that stands still and is shown once, and one for each other mesh. */
export function groupPrimitives(scene: Scene, signal: AbortSignal): Group[] {
  const channels = scene
    .getRoot()
    .listAnimations()
    .flatMap((animation) => animation.listChannels())
  const animated = new Set(channels.map((channel) => channel.getTargetNode()))
  const moves = (node: Node | null): boolean =>
    node !== null && (animated.has(node) || moves(node.getParentNode()))
  const isStill = ({ mesh, nodes, matrices }: ShownMesh) =>
    matrices.length === 1 &&
    invert(matrices[0]!) !== undefined &&
    !nodes.some((node) => moves(node) || node.getSkin()) &&
    mesh.listPrimitives().every((primitive) => primitive.listTargets().length === 0)

  const shown = listShownMeshes(scene)
  const still = {
    members: shown.filter(isStill).flatMap((one) => membersOf(one, one.matrices[0]!)),
    matrices: [IDENTITY],
  }
  const others = shown
    .filter((one) => !isStill(one))
    .map((one) => ({ ...one, members: membersOf(one, IDENTITY) }))
  const groups = [still, ...others].filter(({ members, matrices }) => members.length * matrices.length > 0)
  return groups.map(({ members, matrices }) => groupOf(members, matrices, signal, groups.length === 1))
}
