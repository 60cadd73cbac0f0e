import { isUtf8 } from 'node:buffer'
import { posix } from 'node:path'

import { decodeText, getBOMEncoding } from '../../base/text/decode.js'
import { mapRgb, toLinear } from '../color.js'
import {
  createMaterial,
  type Material,
  type Part,
  type TextureImage,
  type TextureSlot,
  WRAP,
} from '../mesh.js'
import { clamp01 } from '../shape/vertices.js'
import { readSignature } from '../signature.js'
import { orWarn, readCompanion, readTextureFile } from './companions.js'
import type { Source } from './source.js'

const SLOTS = new Map<string, TextureSlot>([
  ['map_kd', 'baseColor'],
  ['map_ke', 'emissive'],
  ['norm', 'normal'],
])

/** Options such as `-s 1 1 1` or `-clamp on`, which come before a texture's file name. */
const MAP_OPTIONS = /^(-[a-z]+(\s+(-?[\d.]+|on|off|[rgbmlz])(?=\s))+\s+)+/i

interface Tiling {
  scale: number[]
  offset: number[]
}
type ObjMaterial = Material & { tiling?: Tiling | undefined }

function tilingOf(options: string): Tiling | undefined {
  const [scale, offset] = ['s', 'o'].map((name) =>
    new RegExp(`-${name}((\\s+-?[\\d.]+)+)`)
      .exec(options)?.[1]
      ?.trim()
      .split(/\s+/)
      .map(Number)
      .filter(Number.isFinite),
  )
  return (scale ?? offset) ? { scale: scale ?? [], offset: offset ?? [] } : undefined
}

/** A material has no place for the tiling of its texture, so the UVs take it. An OBJ counts v from the bottom. */
export function withMaterial(part: Part, material: ObjMaterial | undefined): Part {
  if (!material?.tiling) return { ...part, material }
  const { tiling, ...plain } = material
  const tile = (value: number, axis: number) => value * (tiling.scale[axis] ?? 1) + (tiling.offset[axis] ?? 0)
  const uvs = part.uvs?.map((value, at) => (at % 2 === 0 ? tile(value, 0) : 1 - tile(1 - value, 1)))
  return { ...part, uvs, material: plain }
}

function applyValue(material: Material, keyword: string, value: string): void {
  const [first, second = first, third = first] = value
    .split(/\s+/)
    .map(Number)
    .filter(Number.isFinite)
    .map(clamp01)
  if (first === undefined) return
  if (keyword === 'kd') material.baseColor = mapRgb([first, second!, third!, material.baseColor[3]], toLinear)
  else if (keyword === 'ke') material.emissive = [toLinear(first), toLinear(second!), toLinear(third!)]
  else if (keyword === 'pm') material.metallic = first
  else if (keyword === 'pr') material.roughness = first
  else if (keyword === 'd') {
    material.baseColor[3] = first
    material.alphaMode = first < 1 ? 'BLEND' : 'OPAQUE'
  }
}

/** Exporters write a grey `Kd` beside a texture that is meant to replace it: trimesh 0.4, Blender 0.8 and Maya 0. */
function dropGreyTint(material: Material): void {
  const [red, green, blue, alpha] = material.baseColor
  if (material.textures.baseColor && red === green && green === blue) material.baseColor = [1, 1, 1, alpha]
}

async function readLibrary(source: Source, library: string, wanted: Set<string>): Promise<ObjMaterial[]> {
  const bytes = await readCompanion(source, library)
  // As in the OBJ, whose names must match these.
  const text = isUtf8(bytes) || getBOMEncoding(bytes) ? decodeText(bytes) : bytes.toString('latin1')
  const folder = posix.dirname(library.replaceAll('\\', '/'))
  const images = new Map<string, TextureImage | undefined>()
  const materials: ObjMaterial[] = []
  let material: ObjMaterial | undefined

  for (const line of text.split(/[\r\n]+/)) {
    const [, word = '', value = ''] = /^(\S+)\s*(.*)$/.exec(line.trim()) ?? []
    const keyword = word.toLowerCase()
    const slot = SLOTS.get(keyword)
    if (keyword === 'newmtl') {
      material = wanted.has(value) ? createMaterial({ name: value }) : undefined
      if (material) materials.push(material)
    } else if (material && slot) {
      const name = value.replace(MAP_OPTIONS, '').replace(/^"(.*)"$/, '$1')
      const file = folder === '.' ? name : `${folder}/${name}`
      if (!images.has(file)) images.set(file, await orWarn(source, readTextureFile(source, file)))
      const image = images.get(file)
      const sampler = /-clamp\s+on/i.test(value) ? { wrapS: WRAP.clamp, wrapT: WRAP.clamp } : undefined
      if (image) material.textures[slot] = { image, sampler }
      if (image && slot === 'emissive') material.emissive ??= [1, 1, 1]
      const tiling = slot === 'baseColor' && tilingOf(MAP_OPTIONS.exec(value)?.[0] ?? '')
      if (tiling) material.tiling = tiling
    } else if (material) applyValue(material, keyword, value)
  }
  if (!readSignature(source.head).up) materials.forEach(dropGreyTint)
  return materials
}

/** The wanted materials, by name, from the libraries that an OBJ's `mtllib` lines name. */
export async function readMaterials(source: Source, lines: Set<string>, wanted: Set<string>) {
  const materials = new Map<string | undefined, ObjMaterial>()
  // One line may name several libraries, or one whose name has spaces.
  for (const library of [...lines].flatMap((line) => line.split(/(?<=\.mtl)\s+/i))) {
    const found = await orWarn(source, readLibrary(source, library.replace(/^"(.*)"$/, '$1'), wanted))
    for (const material of found ?? []) materials.set(material.name, material)
  }
  return materials
}
