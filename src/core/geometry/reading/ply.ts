import { type Attribute, createMaterial, type Mesh, type Part, WIDTHS } from '../mesh.js'
import {
  checkTriangleLimit,
  cutShort,
  gaussianSplat,
  indexOutOfRange,
  malformed,
  noTriangles,
} from '../problems.js'
import { toFloats } from '../shape/offset.js'
import { dropUnusedVertices, gather, lookUp, pickVertices, sequence, weld } from '../shape/vertices.js'
import { readSignature } from '../signature.js'
import { isSplatElement } from '../splats.js'
import { orWarn, readTextureFile } from './companions.js'
import { floatList, indexList } from './number-list.js'
import { CORNER_LIST, type PlyElement, type PlyProperty, PlyScanner } from './ply-scanner.js'
import { checkPlySize } from './ply-size.js'
import { fanCorner, Polygons } from './polygons.js'
import type { Source } from './source.js'

/** The names that exporters give to each number of each attribute. */
const NAMES: Record<Attribute, RegExp[]> = {
  positions: [/^x$/, /^y$/, /^z$/],
  normals: [/^nx$/, /^ny$/, /^nz$/],
  uvs: [/^(texture_)?[su]$/, /^(texture_)?[tv]$/],
  colors: [/^(diffuse_)?r(ed)?$/, /^(diffuse_)?g(reen)?$/, /^(diffuse_)?b(lue)?$/, /^(diffuse_)?a(lpha)?$/],
}

/** How MeshLab says which of several textures a face shows. */
const TEXTURE_NUMBER = 'texnumber'

type Attributes = Partial<Record<Exclude<Attribute, 'positions'>, Float32Array>> & {
  positions?: Float64Array
}

/** Where a property's values go. The array is made on first use. */
function columnFor({ name, type }: PlyProperty, attributes: Attributes, rows: number) {
  for (const [attribute, names] of Object.entries(NAMES) as [Attribute, RegExp[]][]) {
    const offset = names.findIndex((pattern) => pattern.test(name))
    if (offset < 0) continue
    const width = WIDTHS[attribute]
    const isColor = attribute === 'colors'
    const values =
      attribute === 'positions'
        ? (attributes.positions ??= new Float64Array(rows * width))
        : (attributes[attribute] ??= new Float32Array(rows * width).fill(isColor ? 1 : 0))
    const fullScale = !isColor || type.startsWith('float') ? 1 : type === 'uint16' ? 65535 : 255
    return { values, width, offset, fullScale }
  }
  return undefined
}

/** Reads an element's plain properties as attributes, and hands its lists and texture numbers to `onList`. */
async function readElement(
  scanner: PlyScanner,
  { count, properties }: PlyElement,
  onList?: (name: string, values: number[], length: number, row: number) => void,
): Promise<Attributes> {
  const attributes: Attributes = {}
  const columns = properties.map((property) => columnFor(property, attributes, count))
  const list: number[] = []
  for (let row = 0; row < count && properties.length > 0; row++) {
    for (let at = 0; at < properties.length; at++) {
      const property = properties[at]!
      const column = columns[at]
      const length = scanner.values(property, list)
      if (property.lengthType ?? property.name === TEXTURE_NUMBER) onList?.(property.name, list, length, row)
      else if (column) column.values[row * column.width + column.offset] = list[0]! / column.fullScale
    }
    if (scanner.isPauseDue) await scanner.pause()
  }
  return attributes
}

async function readFaces({ path }: Source, scanner: PlyScanner, element: PlyElement, vertices: number) {
  const [indices, faceOfCorner, uvs, polygons] = [indexList(), indexList(), floatList(), new Polygons()]
  const hasColors = element.properties.some(({ name }) => NAMES.colors[0]!.test(name))
  const hasTextures = scanner.textureFiles.length > 1
  const textureOfFace = indexList()
  const corners = element.properties.find(({ name }) => CORNER_LIST.test(name))?.name
  const { colors } = await readElement(scanner, element, (name, values, length, face) => {
    if (name === TEXTURE_NUMBER) textureOfFace.push(values[0]!)
    else if (name === 'texcoord') {
      for (let step = 0; step < (length / 2 - 2) * 3; step++) {
        uvs.push(values[fanCorner(step) * 2]!)
        uvs.push(values[fanCorner(step) * 2 + 1]!)
      }
    } else if (name === corners) {
      polygons.add(indices.length, length)
      for (let step = 0; step < (length - 2) * 3; step++) {
        const index = values[fanCorner(step)]!
        if (!(index >= 0 && index < vertices)) throw indexOutOfRange(path, index, vertices)
        indices.push(index)
        if (hasColors || hasTextures) faceOfCorner.push(face)
      }
    }
  })
  const byCorner: Pick<Part, 'uvs' | 'colors'> = {}
  if (uvs.length === indices.length * 2) byCorner.uvs = uvs.view()
  if (colors && hasColors) byCorner.colors = gather(colors, 4, faceOfCorner.view())
  const faceOfTriangle =
    hasTextures && textureOfFace.length > 0
      ? faceOfCorner.view().filter((_, corner) => corner % 3 === 0)
      : new Uint32Array()
  const textureOf = lookUp(textureOfFace.view(), faceOfTriangle)
  return { indices: indices.view(), byCorner, polygons, textureOf }
}

/** One part for each texture that is used. `textureOf` has a number for each triangle, if the file says. */
async function withTextures(
  source: Source,
  part: Part,
  files: string[],
  textureOf: Uint32Array,
): Promise<Part[]> {
  if (!part.uvs || files.length === 0 || source.shapeOnly) return [part]
  const parts: Part[] = []
  const numbers =
    textureOf.length > 0 ? new Set(textureOf.map((number) => Math.min(number, files.length))) : new Set([0])
  for (const number of numbers) {
    const file = files[number]
    const image = file ? await orWarn(source, readTextureFile(source, file)) : undefined
    const indices =
      numbers.size === 1
        ? part.indices
        : part.indices.filter((_, corner) => Math.min(textureOf[(corner / 3) | 0]!, files.length) === number)
    parts.push(
      dropUnusedVertices({
        ...part,
        indices,
        material: image && createMaterial({ textures: { baseColor: { image } } }),
      }),
    )
  }
  return parts
}

export async function readPly(source: Source): Promise<Mesh> {
  const { path, size } = source
  const scanner = new PlyScanner(source)
  scanner.readHeader()
  const [vertexElement, faceElement] = ['vertex', 'face'].map((wanted) =>
    scanner.elements.find(({ name }) => name === wanted),
  )
  if (vertexElement && !faceElement?.count && isSplatElement(vertexElement)) {
    throw gaussianSplat(path, vertexElement.count)
  }
  if (!vertexElement?.count || !faceElement?.count) throw noTriangles(path, vertexElement?.count ?? 0)
  checkTriangleLimit(path, faceElement.count)
  if (scanner.elements.some(({ count, properties }) => count * properties.length > size)) {
    throw cutShort(path, 'it is too small for what its header promises')
  }
  await checkPlySize(source)

  let byVertex: Attributes = {}
  let faces
  for (const element of scanner.elements) {
    if (element === faceElement) faces = await readFaces(source, scanner, element, vertexElement.count)
    else if (element === vertexElement) byVertex = await readElement(scanner, element)
    else await readElement(scanner, element)
  }
  if (!byVertex.positions || !faces) throw malformed(path, 'its vertices have no x, y and z')

  const { indices, byCorner, polygons, textureOf } = faces
  const { positions, offset } = toFloats(byVertex.positions)
  let part: Part = { ...byVertex, positions, indices }
  if (byVertex.colors) delete byCorner.colors
  if (byCorner.uvs ?? byCorner.colors)
    part = weld({ ...pickVertices(part, indices, sequence(indices.length)), ...byCorner })
  polygons.recutConcave(part.indices, part.positions)
  part.uvs &&= part.uvs.map((value, at) => (at % 2 === 1 ? 1 - value : value))

  const parts = await withTextures(source, dropUnusedVertices(part), scanner.textureFiles, textureOf)
  return { parts, offset, ...readSignature(source.head) }
}
