import { type Accessor, type Primitive, PropertyType, type vec3 } from '@gltf-transform/core'
import {
  EXTMeshoptCompression,
  KHRDracoMeshCompression,
  KHRMeshQuantization,
  KHRTextureTransform,
} from '@gltf-transform/extensions'
import {
  dedup,
  dequantize,
  listTextureInfoByMaterial,
  quantize,
  reorder,
  resample,
  weld,
} from '@gltf-transform/functions'
import { MeshoptEncoder } from 'meshoptimizer/encoder'

import type { Scene } from '../scene/load.js'
import { listShownMeshes } from '../scene/primitives.js'
import { UV_TRANSFORM } from './clean.js'
import { listPrimitives, valuesOf } from './vertices.js'

const { FILTER, QUANTIZE } = EXTMeshoptCompression.EncoderMethod
/** A step of each is at most half a pixel, in a view or a texture 1,024 wide. */
const BITS = { position: 11, uv: 11 }
/** Meshes that are placed apart are rounded apart, and need finer steps to stay joined. */
const BITS_APART = 14
/** Below this a linear colour in 8 bits shows bands. */
const DARK = 0.04

/**
 * glTF-Transform spreads fewer bits over all 16, which leaves the low byte as noise that does not compress. So it is
 * asked for 16, and they are divided here. Gives what they must now be multiplied by.
 */
function keepHighBits(accessors: (Accessor | null)[], bits: number): number {
  const factor = 2 ** (16 - bits)
  for (const accessor of new Set(accessors))
    accessor?.setArray(
      (accessor.getArray() as Int16Array<ArrayBuffer>).map((value) => Math.round(value / factor)),
    )
  return factor
}

const attributes = (primitives: Primitive[], name: string) => primitives.map((one) => one.getAttribute(name))

function coarsenPositions(scene: Scene): void {
  const factor = keepHighBits(attributes(listPrimitives(scene), 'POSITION'), BITS.position)
  for (const node of scene.getRoot().listNodes())
    if (node.getMesh()) node.setScale(node.getScale().map((scale) => scale * factor) as vec3)
}

/** Only where each texture reads the first UVs as they are, and those lie between 0 and 1. */
function coarsenUvs(scene: Scene): void {
  const root = scene.getRoot()
  const infos = root.listMaterials().flatMap(listTextureInfoByMaterial)
  const uvs = attributes(listPrimitives(scene), 'TEXCOORD_0')
  const isPlain = infos.every((info) => info.getTexCoord() === 0 && !info.getExtension(UV_TRANSFORM))
  if (infos.length === 0 || !isPlain || uvs.some((one) => one && !(one.getArray() instanceof Uint16Array)))
    return
  const isLarge = root.listTextures().some((texture) => Math.max(...(texture.getSize() ?? [])) > 1024)
  const factor = keepHighBits(uvs, BITS.uv + Number(isLarge))
  const extension = scene.createExtension(KHRTextureTransform).setRequired(true)
  for (const info of infos)
    info.setExtension(UV_TRANSFORM, extension.createTransform().setScale([factor, factor]))
}

function isDark(primitive: Primitive): boolean {
  const colors = valuesOf(primitive, 'COLOR_0') ?? new Float32Array()
  const width = primitive.getAttribute('COLOR_0')?.getElementSize() ?? 1
  let dark = 0
  for (let at = 0; at < colors.length; at += width)
    if (Math.max(colors[at]!, colors[at + 1]!, colors[at + 2]!) < DARK) dark++
  return dark > colors.length / width / 10
}

/** Meshopt, with no more bits than show. */
export async function compressForWeb(scene: Scene): Promise<void> {
  const root = scene.getRoot()
  const matrices = listShownMeshes(scene).flatMap((shown) => shown.matrices)
  const isSkinned = root.listSkins().length > 0
  const isOneShape =
    new Set(matrices.map(String)).size === 1 &&
    !isSkinned &&
    !['EXT_mesh_gpu_instancing', 'KHR_materials_volume'].some((name) => scene.hasExtension(name)) &&
    root.listNodes().every((node) => !node.getCamera() && node.listExtensions().length === 0) &&
    listPrimitives(scene).every((primitive) => primitive.listTargets().length === 0)
  await scene.transform(
    resample(),
    weld(),
    reorder({ encoder: MeshoptEncoder, target: 'size' }),
    quantize({
      // Rounding a skin's positions moves its size into the bones, where many programs do not look for it.
      pattern: isSkinned ? /^(TEXCOORD|JOINTS|WEIGHTS|COLOR)_/ : /^(POSITION|TEXCOORD|JOINTS|WEIGHTS|COLOR)/,
      quantizationVolume: isOneShape ? 'scene' : 'mesh',
      quantizePosition: isOneShape ? 16 : BITS_APART,
      quantizeTexcoord: 16,
      quantizeColor: listPrimitives(scene).some(isDark) ? 12 : 8,
      cleanup: false,
    }),
  )
  if (isOneShape) coarsenPositions(scene)
  coarsenUvs(scene)
  await scene.transform(dedup({ propertyTypes: [PropertyType.ACCESSOR] }))
  scene.createExtension(KHRMeshQuantization).setRequired(true)
  scene.createExtension(EXTMeshoptCompression).setRequired(true).setEncoderOptions({ method: FILTER })
}

/** Compresses a scene as its file was. */
export async function compressAgain(scene: Scene, compression: 'draco' | 'meshopt'): Promise<void> {
  await scene.transform(weld())
  if (compression === 'draco') {
    scene.createExtension(KHRDracoMeshCompression).setRequired(true)
    return
  }
  await scene.transform(reorder({ encoder: MeshoptEncoder, target: 'size' }))
  // Simplifying and moving leave floats.
  const hasFloats = attributes(listPrimitives(scene), 'POSITION').some((one) => one?.getComponentSize() === 4)
  if (hasFloats && scene.hasExtension('KHR_mesh_quantization') && scene.getRoot().listSkins().length === 0)
    await scene.transform(dequantize({ pattern: /^POSITION$/ }), quantize({ cleanup: false }))
  scene.createExtension(EXTMeshoptCompression).setRequired(true).setEncoderOptions({ method: QUANTIZE })
}
