import { basename } from 'node:path'

import { memoize } from '../memoize.js'
import { AXES, type Material, type Mesh, MILLIMETRES_PER_UNIT, type Part, type Unit } from '../mesh.js'
import { badMesh, checkIndices, checkPlacementLimit, checkTriangleLimit, malformed } from '../problems.js'
import type { Source } from '../reading/source.js'
import { splitIntoParts } from '../shape/join.js'
import { type Matrix, multiply, placeCopies } from '../shape/transform.js'
import { Archive, partKey } from './archive.js'
import { type Model, type ModelObject, type Placement, readModel, readXml } from './model.js'

const RELATIONSHIPS = '_rels/.rels'
const DEEPEST_NESTING = 64

/** An object with those that it is made of, and what showing it once costs. */
interface Assembly {
  parts: Part[]
  children: { assembly: Assembly; matrix: Matrix }[]
  triangles: number
  placements: number
}

async function findRootPart(source: Source, archive: Archive): Promise<string> {
  let root = '3D/3dmodel.model'
  if (archive.has(RELATIONSHIPS)) {
    await readXml(source, archive, RELATIONSHIPS, (_element, { Type, Target }) => {
      if (Target && Type?.endsWith('/3dmodel')) root = Target
      return undefined
    })
  }
  if (archive.has(root)) return root
  throw badMesh(source.path, 'not_a_mesh', 'is not a 3MF file: it is a ZIP archive with no 3D model in it')
}

function partsOf({ path, shapeOnly }: Source, model: Model, object: ModelObject): Part[] {
  const shape = { name: object.name, positions: object.positions.view(), indices: object.indices.view() }
  checkIndices(path, shape.indices, shape.positions.length / 3)
  const properties = object.properties.view()
  const materials: (Material | undefined)[] = [undefined]
  const numberOf = memoize((material: Material) => materials.push(material) - 1)
  const partOf = new Uint32Array(shape.indices.length / 3)
  let colors: Float32Array | undefined
  for (let triangle = 0; triangle < partOf.length && !shapeOnly; triangle++) {
    const group = properties[triangle * 4]!
    const material = model.materials.get(group)?.[properties[triangle * 4 + 1]!]
    if (material) partOf[triangle] = numberOf(material)
    for (let place = 0; place < 3 && model.colors.has(group); place++) {
      colors ??= new Float32Array(shape.indices.length * 4).fill(1)
      colors.set(
        model.colors.get(group)![properties[triangle * 4 + 1 + place]!] ?? [],
        (triangle * 3 + place) * 4,
      )
    }
  }
  return splitIntoParts(shape, partOf, { colors }, (part) => ({
    name: object.name,
    material: materials[part],
  }))
}

/** Works out each object once, however often it is shown, so that a limit is seen to be passed before it is. */
async function assemble(source: Source, modelIn: (part: string) => Promise<Model>, build: Placement[]) {
  const { path } = source
  const known = new Map<ModelObject, Assembly>()

  async function group(parts: Part[], placements: Placement[], depth: number): Promise<Assembly> {
    if (depth > DEEPEST_NESTING) throw malformed(path, 'an object contains itself')
    const triangles = parts.reduce((sum, { indices }) => sum + indices.length / 3, 0)
    const whole: Assembly = { parts, children: [], triangles, placements: 1 }
    for (const { part, id, matrix } of placements) {
      const model = await modelIn(partKey(part))
      const object = model.objects.get(id)
      if (!object) throw malformed(path, `it refers to object ${id}, which does not exist`)
      const assembly =
        known.get(object) ?? (await group(partsOf(source, model, object), object.components, depth + 1))
      known.set(object, assembly)
      whole.children.push({ assembly, matrix })
      checkTriangleLimit(path, (whole.triangles += assembly.triangles))
      checkPlacementLimit(path, (whole.placements += assembly.placements))
    }
    return whole
  }
  return group([], build, 0)
}

function flatten({ children }: Assembly): Part[] {
  const matricesOf = new Map<Assembly, Matrix[]>()
  const queue = [...children]
  for (const { assembly, matrix } of queue) {
    if (!matricesOf.has(assembly)) matricesOf.set(assembly, [])
    matricesOf.get(assembly)!.push(matrix)
    for (const child of assembly.children) queue.push({ ...child, matrix: multiply(matrix, child.matrix) })
  }
  return [...matricesOf].flatMap(([{ parts }, matrices]) => parts.map((part) => placeCopies(part, matrices)))
}

/** All that the build shows, in the file's own unit. */
export async function read3mf(source: Source): Promise<Mesh> {
  const archive = await Archive.open(source)
  try {
    const modelIn = memoize((part: string) => readModel(source, archive, part))
    const { unit, up, copyright, build, hasTextures } = await modelIn(
      partKey(await findRootPart(source, archive)),
    )
    if (!Object.hasOwn(MILLIMETRES_PER_UNIT, unit))
      throw malformed(source.path, `"${unit}" is not a 3MF unit`)
    if (hasTextures && !source.shapeOnly) {
      const message = `${basename(source.path)} has textures, which are not read from 3MF. The mesh is used without.`
      source.warn?.({ code: 'MATERIAL_SKIPPED', message })
    }
    return {
      parts: flatten(await assemble(source, modelIn, build)),
      unit: unit as Unit,
      up: AXES.find((axis) => axis === up) ?? 'z',
      copyright: copyright || undefined,
    }
  } finally {
    archive.close()
  }
}
