import {
  Document as Scene,
  type GLTF,
  Logger,
  type Material as SceneMaterial,
  type TextureInfo,
  type TypedArray,
} from '@gltf-transform/core'
import { EXTTextureWebP } from '@gltf-transform/extensions'

import { memoize, once } from '../memoize.js'
import { createMaterial, type Material, type Mesh, type Texture, type TextureImage } from '../mesh.js'
import { unitNormals } from '../shape/normals.js'
import { clamp01 } from '../shape/vertices.js'
import { carry } from './carried.js'
import { toShorts } from './primitives.js'

function setSampler(info: TextureInfo | null, { sampler = {} }: Texture): void {
  if (sampler.wrapS) info?.setWrapS(sampler.wrapS as GLTF.TextureWrapMode)
  if (sampler.wrapT) info?.setWrapT(sampler.wrapT as GLTF.TextureWrapMode)
  if (sampler.magFilter) info?.setMagFilter(sampler.magFilter as GLTF.TextureMagFilter)
  if (sampler.minFilter) info?.setMinFilter(sampler.minFilter as GLTF.TextureMinFilter)
}

export const SLOT_NAMES = {
  baseColor: 'BaseColor',
  metallicRoughness: 'MetallicRoughness',
  normal: 'Normal',
  occlusion: 'Occlusion',
  emissive: 'Emissive',
} as const

function materialBuilder(scene: Scene) {
  const requireWebp = once(() => scene.createExtension(EXTTextureWebP).setRequired(true))
  const textureOf = memoize(({ bytes, mimeType }: TextureImage) => {
    if (mimeType === 'image/webp') requireWebp()
    return scene.createTexture().setImage(bytes).setMimeType(mimeType)
  })
  return (material: Material): SceneMaterial => {
    const { textures, emissive = [0, 0, 0], alphaMode = 'OPAQUE', alphaCutoff = 0.5 } = material
    const built = scene
      .createMaterial(material.name)
      .setBaseColorFactor(material.baseColor)
      .setMetallicFactor(material.metallic)
      .setRoughnessFactor(material.roughness)
      .setEmissiveFactor(emissive)
      .setAlphaMode(alphaMode)
      .setAlphaCutoff(alphaCutoff)
      .setDoubleSided(material.doubleSided ?? false)
      .setNormalScale(textures.normal?.amount ?? 1)
      .setOcclusionStrength(clamp01(textures.occlusion?.amount ?? 1))
    for (const [slot, texture] of Object.entries(textures)) {
      const name = SLOT_NAMES[slot as keyof typeof SLOT_NAMES]
      setSampler(built[`set${name}Texture`](textureOf(texture.image))[`get${name}TextureInfo`](), texture)
    }
    carry(built, { extensions: material.extensions, isMetalByOmission: material.isMetalByOmission })
    return built
  }
}

/** A scene with a node for each part. One without a material gets a matte one, since glTF's default is metal. */
export function buildScene({ parts, copyright }: Mesh): Scene {
  const scene = new Scene().setLogger(new Logger(Logger.Verbosity.SILENT))
  const buffer = scene.createBuffer()
  const shown = scene.createScene()
  Object.assign(scene.getRoot().setDefaultScene(shown).getAsset(), { copyright })
  const build = materialBuilder(scene)
  const matte = createMaterial()
  const textured = memoize(build)
  const plain = memoize((material: Material) =>
    Object.keys(material.textures).length > 0 ? build({ ...material, textures: {} }) : textured(material),
  )
  const accessor = (values: ArrayBufferView, type: 'SCALAR' | 'VEC2' | 'VEC3' | 'VEC4') =>
    scene
      .createAccessor('', buffer)
      .setType(type)
      .setArray(values as TypedArray)

  for (const part of parts) {
    const { name, positions, indices, normals, tangents, uvs, colors, material = matte } = part
    const primitive = scene
      .createPrimitive()
      .setIndices(accessor(positions.length / 3 <= 0xffff ? new Uint16Array(indices) : indices, 'SCALAR'))
      .setAttribute('POSITION', accessor(positions, 'VEC3'))
      .setMaterial((uvs ? textured : plain)(material))
    if (normals) primitive.setAttribute('NORMAL', accessor(unitNormals(part), 'VEC3'))
    if (tangents) primitive.setAttribute('TANGENT', accessor(tangents, 'VEC4'))
    if (uvs) primitive.setAttribute('TEXCOORD_0', accessor(uvs, 'VEC2'))
    if (colors) primitive.setAttribute('COLOR_0', accessor(toShorts(colors), 'VEC4').setNormalized(true))
    shown.addChild(scene.createNode(name).setMesh(scene.createMesh(name).addPrimitive(primitive)))
  }
  return scene
}
