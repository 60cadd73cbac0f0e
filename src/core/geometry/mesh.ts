import type { JsonObject } from '../base/text/json.js'

export type Vector = [x: number, y: number, z: number]
export type Color = [red: number, green: number, blue: number, alpha: number]

/** An encoded picture. Textures that show the same one share this object. */
export interface TextureImage {
  bytes: Uint8Array
  mimeType: 'image/png' | 'image/jpeg' | 'image/webp'
}

export const WRAP = { repeat: 10497, clamp: 33071, mirror: 33648 } as const

/** glTF's sampler. An absent wrap means `WRAP.repeat`. */
export type Sampler = Partial<Record<'wrapS' | 'wrapT' | 'magFilter' | 'minFilter', number>>

export interface Texture {
  image: TextureImage
  sampler?: Sampler
  /** The scale of a normal map, or the strength of an occlusion map. */
  amount?: number
}

export const TEXTURE_SLOTS = ['baseColor', 'metallicRoughness', 'normal', 'occlusion', 'emissive'] as const
export type TextureSlot = (typeof TEXTURE_SLOTS)[number]

/** glTF's metallic-roughness material. */
export interface Material {
  name?: string
  baseColor: Color
  metallic: number
  /** The file does not say how metallic it is, which glTF takes to mean fully. */
  isMetalByOmission?: boolean
  roughness: number
  emissive?: Vector
  alphaMode?: 'OPAQUE' | 'MASK' | 'BLEND'
  alphaCutoff?: number
  doubleSided?: boolean
  textures: Partial<Record<TextureSlot, Texture>>
  /** `KHR_materials_*` values, carried from one GLB to the next unread. */
  extensions?: Record<string, JsonObject>
  /** The printer's slot that this colour is printed from, counted from 1. */
  filament?: number
}

/** Triangles with one material. Arrays may be shared between parts, so they are never changed in place. */
export interface Part {
  name?: string
  /** x, y, z for each vertex, with every node transform applied. */
  positions: Float32Array
  /** Three vertices for each triangle, counter-clockwise when seen from outside. */
  indices: Uint32Array
  /** x, y, z. Not always of unit length. */
  normals?: Float32Array
  /** u, v, where 0, 0 is the top left of the picture, as in glTF. */
  uvs?: Float32Array
  /** Red, green, blue and alpha from 0 to 1. Like a material's colours they are linear, whatever the file had. */
  colors?: Float32Array
  material?: Material
  /** x, y, z, w, for a normal map. They are never read, nor carried through a change of shape. */
  tangents?: Float32Array
}

/** 3MF's units, as it spells them. */
export const MILLIMETRES_PER_UNIT = {
  micron: 0.001,
  millimeter: 1,
  centimeter: 10,
  inch: 25.4,
  foot: 304.8,
  meter: 1000,
}
export type Unit = keyof typeof MILLIMETRES_PER_UNIT

export const AXES = ['x', 'y', 'z'] as const
export type Axis = (typeof AXES)[number]

export const upAxisOf = ({ up = 'y' }: Mesh): Axis => up

export interface Mesh {
  parts: Part[]
  /** The unit of the positions, if the mesh's real size is known. */
  unit?: Unit | undefined
  /** The up axis, where the file or its format states one. */
  up?: Axis | undefined
  /** Whether `up` is more than its format's habit, so that no picture overrules it. */
  isUpNamed?: boolean | undefined
  /** Where a mesh that lies far out really is: this is to be added to each position. */
  offset?: Vector | undefined
  copyright?: string | undefined
}

/** The numbers that each vertex has in each of a part's arrays. */
export const WIDTHS = { positions: 3, normals: 3, uvs: 2, colors: 4 } as const
export type Attribute = keyof typeof WIDTHS
export const ATTRIBUTES = Object.keys(WIDTHS) as Attribute[]

/** A matt white material, with `values` laid over it. */
export function createMaterial(values: Partial<Material> = {}): Material {
  return { baseColor: [1, 1, 1, 1], metallic: 0, roughness: 1, textures: {}, ...values }
}

export function countTriangles({ parts }: Mesh): number {
  return parts.reduce((sum, { indices }) => sum + indices.length / 3, 0)
}

export function countVertices({ parts }: Mesh): number {
  return parts.reduce((sum, { positions }) => sum + positions.length / 3, 0)
}

export function materialsOf({ parts }: Mesh): Material[] {
  return [...new Set(parts.flatMap(({ material }) => material ?? []))]
}

export function imagesOf(mesh: Mesh): TextureImage[] {
  const textures = materialsOf(mesh).flatMap((material) => Object.values(material.textures))
  return [...new Set(textures.map(({ image }) => image))]
}
