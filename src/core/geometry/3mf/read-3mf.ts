import { basename } from 'node:path'

import { memoize } from '../memoize.js'
import { AXES, countTriangles, type Mesh, MILLIMETRES_PER_UNIT, type Part, type Unit } from '../mesh.js'
import { badMesh, checkPlacementLimit, checkTriangleLimit, malformed } from '../problems.js'
import type { Source } from '../reading/source.js'
import { IDENTITY, type Matrix, multiply, placeCopies } from '../shape/transform.js'
import { Archive, partKey } from './archive.js'
import { type Model, type ModelObject, type Placement, readModel, readXml } from './model.js'
import { partMakerFor } from './parts.js'
import { type Project, type ProjectObject, readProject, type Role, type Volume } from './project.js'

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

/** Works out each object once, however often it is shown, so that a limit is seen to be passed before it is. */
async function assemble(
  source: Source,
  project: Project,
  modelIn: (part: string) => Promise<Model>,
  root: Model,
) {
  const { path } = source
  const partsOf = partMakerFor(source, project)
  const known = memoize<ModelObject, Map<number, Assembly>>(() => new Map())

  function group(parts: Part[], children: Assembly['children'] = []): Assembly {
    const whole: Assembly = { parts, children, triangles: countTriangles({ parts }), placements: 1 }
    for (const { assembly } of children) {
      checkTriangleLimit(path, (whole.triangles += assembly.triangles))
      checkPlacementLimit(path, (whole.placements += assembly.placements))
    }
    return whole
  }

  /** The shapes of an object, each with what the project says of it. */
  async function shapesOf(
    model: Model,
    object: ModelObject,
    { filament, volumes }: ProjectObject,
    depth: number,
  ) {
    const runs = volumes.filter(({ triangles }) => triangles)
    const shapes = (runs.length > 0 ? runs : [{ role: 'printed', filament } as Volume]).map((volume) => ({
      role: volume.role,
      child: {
        assembly: group(partsOf(model, object, volume.filament || filament, volume.triangles)),
        matrix: IDENTITY,
      },
    }))
    // One shape may be there twice, in two roles.
    const unused = new Set(volumes)
    for (const component of object.components) {
      const volume = [...unused].find(({ componentId }) => componentId === component.id)
      if (volume) unused.delete(volume)
      const child = await place(component, volume?.filament || filament, depth + 1)
      shapes.push({ role: volume?.role ?? 'printed', child })
    }
    return (role: Role) =>
      shapes
        .filter((shape) => shape.role === role && shape.child.assembly.triangles > 0)
        .map(({ child }) => child)
  }

  async function place(
    { part, id, matrix }: Placement,
    filament: number,
    depth: number,
  ): Promise<Assembly['children'][number]> {
    if (depth > DEEPEST_NESTING) throw malformed(path, 'an object contains itself')
    const model = await modelIn(partKey(part))
    const object = model.objects.get(id)
    if (!object) throw malformed(path, `it refers to object ${id}, which does not exist`)
    if (!known(object).has(filament)) {
      const listed = model === root ? project.objectWith(id) : { filament: 0, volumes: [] }
      const shapesIn = await shapesOf(
        model,
        object,
        { ...listed, filament: listed.filament || filament },
        depth,
      )
      const [only, ...others] = shapesIn('printed')
      let assembly =
        only?.matrix === IDENTITY && others.length === 0 ? only.assembly : group([], shapesIn('printed'))
      if (shapesIn('subtracted').length > 0 && assembly.triangles > 0) {
        const flat = (role: Role) => shapesIn(role).map((child) => flatten(group([], [child])))
        const { subtractShapes } = await import('./subtract.js')
        assembly = group(await subtractShapes(path, flat('printed'), flat('subtracted')))
      }
      known(object).set(filament, assembly)
    }
    return { assembly: known(object).get(filament)!, matrix }
  }

  const items = []
  for (const item of root.build) items.push(await place(item, 0, 1))
  return group([], items)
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
    const root = await modelIn(partKey(await findRootPart(source, archive)))
    const { unit, up, copyright, hasTextures } = root
    if (!Object.hasOwn(MILLIMETRES_PER_UNIT, unit))
      throw malformed(source.path, `"${unit}" is not a 3MF unit`)
    if (hasTextures && !source.shapeOnly) {
      const message = `${basename(source.path)} has textures, which are not read from 3MF. The mesh is used without.`
      source.warn?.({ code: 'MATERIAL_SKIPPED', message })
    }
    return {
      parts: flatten(await assemble(source, await readProject(source, archive), modelIn, root)),
      unit: unit as Unit,
      up: AXES.find((axis) => axis === up) ?? 'z',
      copyright: copyright || undefined,
    }
  } finally {
    archive.close()
  }
}
