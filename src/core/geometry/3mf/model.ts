import { SaxesParser } from 'saxes'

import { type Color, createMaterial, type Material } from '../mesh.js'
import { checkTriangleLimit, malformed } from '../problems.js'
import { floatList, indexList } from '../reading/number-list.js'
import type { Source } from '../reading/source.js'
import { IDENTITY, type Matrix } from '../shape/transform.js'
import type { Archive } from './archive.js'
import { parseLinearColor } from './colors.js'
import { PAINT_ATTRIBUTES } from './painting.js'

type Attributes = Partial<Record<string, string>>

/** An object put somewhere, by the build or by another object. */
export interface Placement {
  part: string
  id: string
  matrix: Matrix
}

const newObject = ({ name, pid, pindex }: Attributes) => ({
  name,
  pid,
  pindex,
  positions: floatList(),
  indices: indexList(),
  /** For each triangle: its property group's id or 0, and then each corner's index in that group. */
  properties: indexList(),
  /** A slicer's codes for the triangles that it has painted. */
  paint: new Map<number, string>(),
  components: [] as Placement[],
})

export type ModelObject = ReturnType<typeof newObject>

/** A 3MF is Z-up by definition. One of ours that was not turned so names its axis in this metadata. */
export const UP_AXIS_NAME = 'modly:UpAxis'

/** One XML part of a 3MF. Slicers keep each object in a part of its own. */
export interface Model {
  unit: string
  up: string
  copyright: string
  objects: Map<string, ModelObject>
  materials: Map<number, Material[]>
  colors: Map<number, Color[]>
  hasTextures: boolean
  build: Placement[]
}

/** Calls `onOpen` with each element's name, less its prefix. It may return a function that takes the element's text. */
export async function readXml(
  { path }: Source,
  archive: Archive,
  part: string,
  onOpen: (name: string, attributes: Attributes) => ((text: string) => void) | undefined,
): Promise<void> {
  const parser = new SaxesParser()
  parser.on('error', (error) => {
    throw malformed(path, `${part} is not valid XML (${error.message})`)
  })
  parser.on('opentag', ({ name, attributes }) => {
    const onText = onOpen(name.slice(name.indexOf(':') + 1), attributes)
    if (onText) parser.on('text', onText)
    else parser.off('text')
  })
  for await (const text of archive.text(part)) parser.write(text)
  parser.close()
}

function placementOf({ path }: Source, part: string, attributes: Attributes): Placement {
  const elsewhere = Object.entries(attributes).find(([name]) => name.endsWith(':path'))?.[1]
  const numbers = attributes.transform?.trim().split(/\s+/).map(Number)
  if (numbers && (numbers.length !== 12 || !numbers.every(Number.isFinite))) {
    throw malformed(path, 'a transform is not 12 numbers')
  }
  const matrix = IDENTITY.map((value, at) => (numbers && at % 4 < 3 ? numbers[at - (at >> 2)]! : value))
  return { part: elsewhere ?? part, id: attributes.objectid ?? '', matrix }
}

function vertexNumber({ path }: Source, text: string | undefined): number {
  const vertex = Number(text)
  if (vertex >>> 0 !== vertex) throw malformed(path, `a triangle has the vertex "${text ?? ''}"`)
  return vertex
}

function addTriangle(source: Source, object: ModelObject, attributes: Attributes): void {
  const { indices, properties, paint } = object
  indices.push(vertexNumber(source, attributes.v1))
  indices.push(vertexNumber(source, attributes.v2))
  indices.push(vertexNumber(source, attributes.v3))
  checkTriangleLimit(source.path, indices.length / 3)
  if (source.shapeOnly) return
  const { pid = object.pid, p1 = object.pindex, p2 = p1, p3 = p1 } = attributes
  for (const text of [pid, p1, p2, p3]) properties.push(Number(text ?? 0))
  const code = attributes[PAINT_ATTRIBUTES[0]] ?? attributes[PAINT_ATTRIBUTES[1]]
  if (code) paint.set(indices.length / 3 - 1, code)
}

export async function readModel(source: Source, archive: Archive, part: string): Promise<Model> {
  const model: Model = {
    unit: 'millimeter',
    up: '',
    copyright: '',
    objects: new Map(),
    materials: new Map(),
    colors: new Map(),
    hasTextures: false,
    build: [],
  }
  let object = newObject({})
  let materials: Material[] = []
  let colors: Color[] = []
  await readXml(source, archive, part, (element, attributes) => {
    if (element === 'vertex') {
      object.positions.push(Number(attributes.x))
      object.positions.push(Number(attributes.y))
      object.positions.push(Number(attributes.z))
      return undefined
    }
    if (element === 'triangle') {
      addTriangle(source, object, attributes)
      return undefined
    }
    const { id = '', name } = attributes
    if (element === 'object') model.objects.set(id, (object = newObject(attributes)))
    else if (element === 'component') object.components.push(placementOf(source, part, attributes))
    else if (element === 'item') model.build.push(placementOf(source, part, attributes))
    else if (element === 'basematerials') model.materials.set(Number(id), (materials = []))
    else if (element === 'base')
      materials.push(createMaterial({ name, baseColor: parseLinearColor(attributes.displaycolor) }))
    else if (element === 'colorgroup') model.colors.set(Number(id), (colors = []))
    else if (element === 'color') colors.push(parseLinearColor(attributes.color))
    else if (element === 'texture2dgroup') model.hasTextures = true
    else if (element === 'model') model.unit = attributes.unit ?? model.unit
    else if (element === 'metadata' && name === 'Copyright') return (text) => (model.copyright += text.trim())
    else if (element === 'metadata' && name === UP_AXIS_NAME) return (text) => (model.up += text.trim())
    return undefined
  })
  return model
}
