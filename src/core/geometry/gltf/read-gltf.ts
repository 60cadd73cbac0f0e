import { basename } from 'node:path'

import { mapRgb, toLinear } from '../color.js'
import type { Mesh, Part } from '../mesh.js'
import {
  badMesh,
  checkIndices,
  checkTriangleLimit,
  gaussianSplat,
  malformed,
  noTriangles,
} from '../problems.js'
import { boundsOf } from '../shape/bounds.js'
import { FAR, offsetOf } from '../shape/offset.js'
import { type Matrix, movePoint, multiply, placeCopies, shifting } from '../shape/transform.js'
import { dropUnusedVertices, sequence } from '../shape/vertices.js'
import { readSignature } from '../signature.js'
import { SPLAT_EXTENSION } from '../splats.js'
import { Accessors } from './accessors.js'
import { Buffers } from './buffers.js'
import { type Document, itemOf } from './document.js'
import { Materials, type UvMapping, uvMappingOf } from './materials.js'
import { MODES, toTriangleList } from './modes.js'
import { countSceneTriangles, placeMeshes, trianglesIn } from './scene.js'
import type { GltfPrimitive } from './schema.js'
import { isByTrimesh } from './trimesh.js'

const DRACO = 'KHR_draco_mesh_compression'
/** The extensions that are read, or that have no bearing on the shape. */
const UNDERSTOOD =
  /_(materials|textures?|lights|xmp)_|_(meshopt|draco_mesh)_compression$|^KHR_mesh_quantization$|^EXT_mesh_gpu_instancing$/

function needsDraco({ json }: Document): boolean {
  const lacksPlainData = ({ extensions, attributes }: GltfPrimitive) =>
    extensions?.[DRACO] !== undefined && json.accessors[attributes.POSITION ?? -1]?.bufferView === undefined
  return json.meshes.some(({ primitives }) => primitives.some(lacksPlainData))
}

function checkExtensions({ source, json }: Document): void {
  const unknown = json.extensionsRequired.find((name) => !UNDERSTOOD.test(name))
  if (unknown === undefined) return
  const reason = unknown.includes('compression') ? 'unsupported_compression' : 'unsupported_feature'
  throw badMesh(source.path, reason, `needs the glTF extension ${unknown}, which is not supported`)
}

function countPoints({ json }: Document): number {
  const clouds = json.meshes
    .flatMap(({ primitives }) => primitives)
    .filter(({ mode }) => mode === MODES.points)
  return clouds.reduce(
    (sum, { attributes }) => sum + (json.accessors[attributes.POSITION ?? -1]?.count ?? 0),
    0,
  )
}

function applyMapping(uvs: Float32Array, { offset, rotation, scale }: UvMapping): Float32Array {
  if (rotation === 0 && offset.every((value) => value === 0) && scale.every((value) => value === 1))
    return uvs
  const [cos, sin] = [Math.cos(rotation), Math.sin(rotation)]
  return uvs.map((_, at) => {
    const u = uvs[at & ~1]! * scale[0]!
    const v = uvs[at | 1]! * scale[1]!
    return at % 2 === 0 ? cos * u + sin * v + offset[0]! : cos * v - sin * u + offset[1]!
  })
}

function addAlpha(rgb: Float32Array): Float32Array {
  return new Float32Array((rgb.length / 3) * 4).map((_, at) => (at % 4 === 3 ? 1 : rgb[at - (at >> 2)]!))
}

async function readPrimitive(
  document: Document,
  accessors: Accessors,
  materials: Materials,
  primitive: GltfPrimitive,
) {
  const { path, shapeOnly } = document.source
  const { bufferView, sparse } = itemOf(document, 'accessors', primitive.attributes.POSITION!)
  if (bufferView === undefined && !sparse) throw malformed(path, 'its positions have no data')
  const positions = await accessors.floats(primitive.attributes.POSITION!, 3)
  const vertices = positions.length / 3
  const corners =
    primitive.indices === undefined ? sequence(vertices) : await accessors.indices(primitive.indices)
  checkIndices(path, corners, vertices)
  const part: Part = {
    positions,
    indices: toTriangleList(corners, primitive.mode),
  }
  if (shapeOnly) return part

  const read = async (name: string, width: number) => {
    const accessor = primitive.attributes[name]
    const values = accessor === undefined ? undefined : await accessors.floats(accessor, width)
    if (values && values.length !== vertices * width)
      throw malformed(path, `${name} and POSITION differ in length`)
    return values
  }
  const { material, mapping = uvMappingOf() } =
    primitive.material === undefined ? {} : await materials.get(primitive.material)
  const { COLOR_0 } = primitive.attributes
  const lacksAlpha = COLOR_0 !== undefined && accessors.widthOf(COLOR_0) === 3
  const stored = await read('COLOR_0', lacksAlpha ? 3 : 4)
  const colors = stored && lacksAlpha ? addAlpha(stored) : stored
  const uvs = await read(`TEXCOORD_${mapping.texCoord}`, 2)
  return {
    ...part,
    material,
    normals: await read('NORMAL', 3),
    uvs: uvs && applyMapping(uvs, mapping),
    colors: colors && !material && isByTrimesh(document.json) ? mapRgb(colors, toLinear) : colors,
  }
}

function warnOfMotion({ source, json }: Document): void {
  const morphs = json.meshes.some(({ primitives }) => primitives.some(({ targets }) => targets.length > 0))
  if (source.shapeOnly || (json.animations.length + json.skins.length === 0 && !morphs)) return
  const message = `${basename(source.path)} has animations, skins or morph targets. Only its still shape is used.`
  source.warn?.({ code: 'ANIMATION_IGNORED', message })
}

interface Placed {
  part: Part
  matrices: Matrix[]
}

/** Only a node's translation can put a mesh far out without having lost its digits already. */
function findOffset(placed: Placed[]) {
  const isFarOut = (matrix: Matrix) => Math.hypot(matrix[12]!, matrix[13]!, matrix[14]!) > FAR.units
  if (!placed.every(({ matrices }) => matrices.every(isFarOut))) return undefined
  const corners = placed.flatMap(({ part, matrices }) => {
    const { min, max } = boundsOf({ parts: [part] })
    return matrices.flatMap((matrix) => [...movePoint(matrix, min), ...movePoint(matrix, max)])
  })
  return offsetOf(boundsOf({ parts: [{ positions: corners }] }))
}

function placeParts(placed: Placed[]): Mesh {
  const offset = findOffset(placed)
  const back = offset && shifting(offset, -1)
  const parts = placed.map(({ part, matrices }) =>
    placeCopies(part, back ? matrices.map((matrix) => multiply(back, matrix)) : matrices),
  )
  return { parts, offset }
}

async function readParts(document: Document): Promise<Mesh> {
  const buffers = new Buffers(document)
  const accessors = new Accessors(document, buffers)
  const materials = new Materials(document, buffers)
  const placed: Placed[] = []
  for (const [mesh, matrices] of await placeMeshes(document, accessors)) {
    const { name, primitives } = itemOf(document, 'meshes', mesh)
    for (const primitive of primitives) {
      document.source.signal?.throwIfAborted()
      if (trianglesIn(document, primitive) * matrices.length === 0) continue
      const part = await readPrimitive(document, accessors, materials, primitive)
      placed.push({ part: dropUnusedVertices({ ...part, name }), matrices })
    }
  }
  warnOfMotion(document)
  const { copyright, generator } = document.json.asset
  const { scenes, scene } = document.json
  return {
    ...placeParts(placed),
    copyright,
    ...readSignature(generator),
    unit: scenes[scene]?.extras && 'meter',
  }
}

/** The default scene as parts: one for each primitive, holding all of its instances. */
export async function readScene(document: Document): Promise<Mesh> {
  const { path } = document.source
  const triangles = countSceneTriangles(document)
  if (triangles === 0 && document.json.extensionsUsed.includes(SPLAT_EXTENSION)) {
    throw gaussianSplat(path, countPoints(document))
  }
  checkExtensions(document)
  checkTriangleLimit(path, triangles)
  if (triangles === 0) throw noTriangles(path, countPoints(document))
  if (!needsDraco(document)) return readParts(document)
  const unpacked = await (await import('../scene/in-memory.js')).unpackDraco(document)
  checkTriangleLimit(path, countSceneTriangles(unpacked))
  return readParts(unpacked)
}
