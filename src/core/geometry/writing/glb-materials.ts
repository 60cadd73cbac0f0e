import { memoize } from '../memoize.js'
import type { Material, Part, Texture, TextureImage } from '../mesh.js'
import { clamp01 } from '../shape/vertices.js'

const WEBP = 'EXT_texture_webp'

/** Builds the materials, textures and images of a GLB's JSON, each once. */
export class GlbMaterials {
  private readonly materials: object[] = []
  private readonly textures: object[] = []
  private readonly samplers: object[] = []
  private readonly images: object[] = []
  private readonly extensions = new Set<string>()

  private readonly imageIndex = memoize(
    ({ bytes, mimeType }: TextureImage) =>
      this.images.push({ mimeType, bufferView: this.addView(bytes) }) - 1,
  )
  private readonly texturedIndex = memoize((material: Material) => this.add(material))
  private readonly plainIndex = memoize((material: Material) => this.add({ ...material, textures: {} }))

  constructor(private readonly addView: (bytes: Uint8Array) => number) {}

  /** A part without UVs may not have textures. */
  indexFor({ material, uvs }: Part): number | undefined {
    if (!material) return undefined
    return uvs || Object.keys(material.textures).length === 0
      ? this.texturedIndex(material)
      : this.plainIndex(material)
  }

  toJSON(): Record<string, unknown[]> {
    const { materials, textures, samplers, images, extensions } = this
    const extensionsRequired = extensions.has(WEBP) ? [WEBP] : []
    const lists = {
      materials,
      textures,
      samplers,
      images,
      extensionsUsed: [...extensions],
      extensionsRequired,
    }
    return Object.fromEntries(Object.entries(lists).filter(([, list]) => list.length > 0))
  }

  private use(texture: Texture | undefined, more: object = {}): object | undefined {
    if (!texture) return undefined
    const source = this.imageIndex(texture.image)
    const sampler = texture.sampler && this.samplers.push(texture.sampler) - 1
    const isWebp = texture.image.mimeType === 'image/webp'
    if (isWebp) this.extensions.add(WEBP)
    const index =
      this.textures.push({ sampler, ...(isWebp ? { extensions: { [WEBP]: { source } } } : { source }) }) - 1
    return { index, ...more }
  }

  private add(material: Material): number {
    const { name, textures, alphaMode, doubleSided, extensions } = material
    for (const extension of Object.keys(extensions ?? {})) this.extensions.add(extension)
    const json = {
      name,
      pbrMetallicRoughness: {
        baseColorFactor: material.baseColor,
        metallicFactor: material.metallic,
        roughnessFactor: material.roughness,
        baseColorTexture: this.use(textures.baseColor),
        metallicRoughnessTexture: this.use(textures.metallicRoughness),
      },
      normalTexture: this.use(textures.normal, { scale: textures.normal?.amount }),
      occlusionTexture: this.use(textures.occlusion, { strength: clamp01(textures.occlusion?.amount ?? 1) }),
      emissiveTexture: this.use(textures.emissive),
      emissiveFactor: material.emissive,
      alphaMode,
      alphaCutoff: alphaMode === 'MASK' ? material.alphaCutoff : undefined,
      doubleSided,
      extensions,
    }
    return this.materials.push(json) - 1
  }
}
