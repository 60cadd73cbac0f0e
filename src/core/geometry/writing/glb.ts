import { type Mesh, type Part } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { unitNormals } from '../shape/normals.js'
import { signature } from '../signature.js'
import { GlbMaterials } from './glb-materials.js'

const VERTEX_DATA = 34962
const INDEX_DATA = 34963
const COMPONENT_TYPES = { Uint8Array: 5121, Uint16Array: 5123, Uint32Array: 5125, Float32Array: 5126 }

type Values = Uint8Array | Uint16Array | Uint32Array | Float32Array

const paddingAfter = (length: number) => -length & 3

/** The binary chunk, as a list of the arrays that it is made of. */
class GlbData {
  readonly pieces: Uint8Array[] = []
  readonly bufferViews: object[] = []
  readonly accessors: object[] = []
  byteLength = 0

  addView({ buffer, byteOffset, byteLength }: Values, target?: number): number {
    const index = this.bufferViews.push({ buffer: 0, byteOffset: this.byteLength, byteLength, target }) - 1
    this.pieces.push(new Uint8Array(buffer, byteOffset, byteLength), new Uint8Array(paddingAfter(byteLength)))
    this.byteLength += byteLength + paddingAfter(byteLength)
    return index
  }

  addAccessor(values: Values, width: number, more: object = {}): number {
    const accessor = {
      bufferView: this.addView(values, width === 1 ? INDEX_DATA : VERTEX_DATA),
      componentType: COMPONENT_TYPES[values[Symbol.toStringTag]],
      count: values.length / width,
      type: width === 1 ? 'SCALAR' : `VEC${width}`,
      ...more,
    }
    return this.accessors.push(accessor) - 1
  }
}

/** Colours go out as bytes where that loses nothing. */
function addColors(data: GlbData, colors: Float32Array): number {
  const bytes = new Uint8Array(colors.length)
  for (let at = 0; at < colors.length; at++) {
    bytes[at] = Math.round(colors[at]! * 255)
    if (Math.fround(bytes[at]! / 255) !== colors[at]) return data.addAccessor(colors, 4)
  }
  return data.addAccessor(bytes, 4, { normalized: true })
}

function addPrimitive(data: GlbData, materials: GlbMaterials, part: Part): object {
  const { positions, normals, uvs, colors, indices } = part
  const { min, max } = boundsOf({ parts: [part] })
  return {
    attributes: {
      POSITION: data.addAccessor(positions, 3, { min, max }),
      NORMAL: normals && data.addAccessor(unitNormals(part), 3),
      TEXCOORD_0: uvs && data.addAccessor(uvs, 2),
      COLOR_0: colors && addColors(data, colors),
    },
    indices: data.addAccessor(positions.length / 3 <= 0xffff ? new Uint16Array(indices) : indices, 1),
    material: materials.indexFor(part),
  }
}

function words(...values: (number | string)[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4)
  values.forEach((value, at) =>
    typeof value === 'string' ? bytes.write(value, at * 4) : bytes.writeUInt32LE(value, at * 4),
  )
  return bytes
}

/** A GLB of some JSON and the pieces of its binary chunk. */
export function frameGlb(content: object, pieces: Uint8Array[]): Uint8Array[] {
  const text = JSON.stringify(content)
  const json = Buffer.from(text + ' '.repeat(paddingAfter(Buffer.byteLength(text))))
  const unpadded = pieces.reduce((sum, { length }) => sum + length, 0)
  const length = unpadded + paddingAfter(unpadded)
  const header = words('glTF', 2, 28 + json.length + length, json.length, 'JSON')
  return [header, json, words(length, 'BIN'), ...pieces, new Uint8Array(length - unpadded)]
}

export function glbChunks(mesh: Mesh): Uint8Array[] {
  const { parts, copyright } = mesh
  const data = new GlbData()
  const materials = new GlbMaterials((bytes) => data.addView(bytes))
  const meshes = parts.map((part) => ({ name: part.name, primitives: [addPrimitive(data, materials, part)] }))
  const { accessors, bufferViews, byteLength, pieces } = data
  const json = {
    asset: { version: '2.0', generator: signature(mesh, 'glb'), copyright },
    scene: 0,
    scenes: [
      {
        nodes: [...parts.keys()],
        extras: mesh.unit === 'meter' ? { modly: { real_scale: { unit: 'm' } } } : undefined,
      },
    ],
    nodes: parts.map(({ name }, index) => ({ name, mesh: index })),
    meshes,
    ...materials.toJSON(),
    accessors,
    bufferViews,
    buffers: [{ byteLength }],
  }
  return frameGlb(json, pieces)
}
