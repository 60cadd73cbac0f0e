import { type Zippable, zipSync } from 'fflate'

import { memoize } from '../memoize.js'
import { createMaterial, imagesOf, type Material, type Mesh, type TextureImage, upAxisOf } from '../mesh.js'
import { boundsOf } from '../shape/bounds.js'
import { LAYER_NAME, LAYER_START, materialPrim, meshPrim, metadata, prim, quote, ROOT } from './usda.js'

const ALIGNMENT = 64
/** A zip's header before each file, without its name, and the head of the extra field that holds the padding. */
const HEADER_BYTES = 30 + 4
/** The field that USD's own tools pad with. */
const PADDING_FIELD = 0x1986
/** Positions are kept to a part in 10 to this power of the mesh's size. */
const DIGITS = 5

/** USDZ has no WebP. */
async function imageFile({ bytes, mimeType }: TextureImage, number: number): Promise<[string, Uint8Array]> {
  const name = `textures/${number}.${mimeType === 'image/jpeg' ? 'jpg' : 'png'}`
  if (mimeType !== 'image/webp') return [name, bytes]
  const { default: sharp } = await import('sharp')
  return [name, await sharp(bytes).png().toBuffer()]
}

function layerOf(mesh: Mesh, fileNames: Map<TextureImage, string>): string {
  const materials: string[][] = []
  const pathOf = memoize((material: Material) => {
    const path = `/${ROOT}/Materials/Material${materials.length}`
    materials.push(materialPrim(path, material, ({ image }) => fileNames.get(image)!))
    return path
  })
  const plain = createMaterial()
  const decimals = Math.max(DIGITS - Math.floor(Math.log10(Math.max(...boundsOf(mesh).size) || 1) + 0.5), 0)
  const meshes = mesh.parts.flatMap((part, number) => {
    const { name = 'Mesh', material = plain, uvs } = part
    const path = pathOf(uvs || material === plain ? material : { ...material, textures: {} })
    return meshPrim(`${name.replace(/\W|^(?=\d)/g, '_')}_${number}`, part, path, decimals)
  })
  return [
    LAYER_START,
    metadata(
      ...(mesh.copyright ? ['customLayerData = {', `string copyright = ${quote(mesh.copyright)}`, '}'] : []),
      `defaultPrim = "${ROOT}"`,
      'metersPerUnit = 1',
      `upAxis = "${upAxisOf(mesh) === 'z' ? 'Z' : 'Y'}"`,
    ),
    ...prim(`def Xform "${ROOT}" ${metadata('kind = "component"')}`, [
      ...meshes,
      ...prim('def Scope "Materials"', materials.flat()),
    ]),
    '',
  ].join('\n')
}

/** A zip without compression, whose first file is the layer and whose files all start at multiples of 64 bytes. */
export async function encodeUsdz(mesh: Mesh): Promise<Uint8Array> {
  const images = imagesOf({ parts: mesh.parts.filter(({ uvs }) => uvs) })
  const pictures = await Promise.all(images.map(imageFile))
  const layer = layerOf(mesh, new Map(images.map((image, at) => [image, pictures[at]![0]])))
  const files: Zippable = {}
  let offset = 0
  for (const [name, bytes] of [[LAYER_NAME, Buffer.from(layer)] as const, ...pictures]) {
    const padding = -(offset + HEADER_BYTES + name.length) & (ALIGNMENT - 1)
    files[name] = [bytes, { extra: { [PADDING_FIELD]: new Uint8Array(padding) } }]
    offset += HEADER_BYTES + name.length + padding + bytes.length
  }
  // A fixed date gives the same bytes for the same mesh.
  return zipSync(files, { level: 0, mtime: new Date(2000, 0, 1) })
}
