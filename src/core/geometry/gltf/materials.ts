import { basename } from 'node:path'

import { memoize } from '../memoize.js'
import {
  type Color,
  type Material,
  type Texture,
  TEXTURE_SLOTS,
  type TextureSlot,
  type Vector,
} from '../mesh.js'
import { badMesh } from '../problems.js'
import { orWarn, readTextureFile, toTextureImage } from '../reading/companions.js'
import { clamp01 } from '../shape/vertices.js'
import { type Buffers, decodeDataUri, fileNameOf } from './buffers.js'
import { type Document, itemOf } from './document.js'
import { type GltfMaterial, specularGlossiness, type TextureUse } from './schema.js'
import { isByTrimesh, withoutDefaultGrey } from './trimesh.js'

const SPECULAR_GLOSSINESS = 'KHR_materials_pbrSpecularGlossiness'

/** Which of a primitive's UV sets a texture uses, and how that set is moved first. */
export function uvMappingOf(use?: TextureUse) {
  const transform = use?.extensions?.KHR_texture_transform
  const { offset = [0, 0], rotation = 0, scale = [1, 1], texCoord = use?.texCoord ?? 0 } = transform ?? {}
  return { texCoord, offset, rotation, scale }
}

export type UvMapping = ReturnType<typeof uvMappingOf>

/** The older specular-glossiness model is read for its colour only. */
function pbrOf({
  pbrMetallicRoughness,
  extensions,
}: GltfMaterial): NonNullable<GltfMaterial['pbrMetallicRoughness']> {
  const old = specularGlossiness.safeParse(extensions?.[SPECULAR_GLOSSINESS]).data
  if (!old) return pbrMetallicRoughness ?? {}
  return { baseColorFactor: old.diffuseFactor, baseColorTexture: old.diffuseTexture, metallicFactor: 0 }
}

export class Materials {
  /** A material, with the one mapping that its textures share. */
  readonly get = memoize((index: number) => this.read(itemOf(this.document, 'materials', index)))
  private readonly image = memoize((index?: number) => orWarn(this.document.source, this.readImage(index)))

  constructor(
    private readonly document: Document,
    private readonly buffers: Buffers,
  ) {}

  private async read(json: GltfMaterial): Promise<{ material: Material; mapping: UvMapping }> {
    const pbr = pbrOf(json)
    const uses: Record<TextureSlot, TextureUse | undefined> = {
      baseColor: pbr.baseColorTexture,
      metallicRoughness: pbr.metallicRoughnessTexture,
      normal: json.normalTexture,
      occlusion: json.occlusionTexture,
      emissive: json.emissiveTexture,
    }
    const mapping = uvMappingOf(Object.values(uses).find(Boolean))
    const material: Material = {
      name: json.name,
      baseColor: (pbr.baseColorFactor?.map(clamp01) ?? [1, 1, 1, 1]) as Color,
      metallic: clamp01(pbr.metallicFactor ?? 1),
      isMetalByOmission: pbr.metallicFactor === undefined && !pbr.metallicRoughnessTexture,
      roughness: clamp01(pbr.roughnessFactor ?? 1),
      emissive: json.emissiveFactor?.map(clamp01) as Vector | undefined,
      alphaMode: json.alphaMode,
      alphaCutoff: json.alphaCutoff,
      doubleSided: json.doubleSided,
      textures: {},
      extensions: this.plainExtensions(json),
    }
    for (const slot of TEXTURE_SLOTS) {
      const use = uses[slot]
      if (!use) continue
      const isMappedAlike = JSON.stringify(uvMappingOf(use)) === JSON.stringify(mapping)
      if (!isMappedAlike) this.warnOfLoss(`a ${slot} texture with UVs of its own`)
      const texture = isMappedAlike && (await this.readTexture(use))
      if (texture) material.textures[slot] = texture
      else if (slot === 'emissive') material.emissive = undefined
    }
    if (material.textures.baseColor && isByTrimesh(this.document.json))
      material.baseColor = withoutDefaultGrey(material.baseColor)
    return { material, mapping }
  }

  /** The extensions that are only numbers, and so mean the same in any file. */
  private plainExtensions({ extensions = {} }: GltfMaterial): Material['extensions'] {
    const plain = Object.entries(extensions).filter(([name, values]) => {
      if (!name.startsWith('KHR_materials_') || name === SPECULAR_GLOSSINESS) return false
      const hasTextures = Object.keys(values).some((key) => key.endsWith('Texture'))
      if (hasTextures) this.warnOfLoss(`textures for ${name}`)
      return !hasTextures
    })
    return plain.length > 0 ? Object.fromEntries(plain) : undefined
  }

  private warnOfLoss(what: string): void {
    const { source } = this.document
    source.warn?.({
      code: 'MATERIAL_SKIPPED',
      message: `${basename(source.path)} has ${what}. The mesh is used without.`,
    })
  }

  private async readTexture({ index, scale, strength }: TextureUse): Promise<Texture | undefined> {
    const { source, sampler, extensions = {} } = itemOf(this.document, 'textures', index)
    const image = await this.image(source ?? Object.values(extensions)[0]?.source)
    return image && { image, sampler: this.document.json.samplers[sampler ?? -1], amount: scale ?? strength }
  }

  private async readImage(index: number | undefined) {
    const { source } = this.document
    if (index === undefined) throw badMesh(source.path, 'malformed', 'has a texture with no image')
    const { uri = '', bufferView } = itemOf(this.document, 'images', index)
    const bytes = bufferView === undefined ? decodeDataUri(uri) : await this.buffers.read(bufferView)
    return bytes
      ? toTextureImage(source, bytes, `images[${index}]`)
      : readTextureFile(source, fileNameOf(uri))
  }
}
