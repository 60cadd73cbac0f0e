import { ignoring } from '../../base/debug.js'
import { toSrgb } from '../color.js'
import { type Material, materialsOf, type Mesh, type TextureImage, type TextureSlot } from '../mesh.js'

const MAPS: [TextureSlot, string][] = [
  ['baseColor', 'map_Kd'],
  ['emissive', 'map_Ke'],
  ['normal', 'norm'],
]

/** What an OBJ needs beside it to keep its looks. */
export interface Library {
  fileName: string
  /** The name of each material, and under `undefined` that of the parts without one. */
  names: Map<Material | undefined, string>
  /** By file name, the library itself last. */
  files: Map<string, Uint8Array | string>
}

/** Few programs that read OBJ read WebP. One that cannot be decoded is passed on as it is. */
async function asPngOrJpeg({ bytes, mimeType }: TextureImage): Promise<[string, Uint8Array]> {
  if (mimeType !== 'image/webp') return [mimeType === 'image/png' ? 'png' : 'jpg', bytes]
  const { default: sharp } = await import('sharp')
  const png = await sharp(bytes).png().toBuffer().catch(ignoring('converting a texture'))
  return png ? ['png', png] : ['webp', bytes]
}

function valueLines({ baseColor, emissive, metallic, roughness }: Material): string[] {
  const text = (values: number[]) => values.map((value) => Number(value.toFixed(6))).join(' ')
  return [
    `Kd ${text(baseColor.slice(0, 3).map(toSrgb))}`,
    `d ${text(baseColor.slice(3))}`,
    `Pr ${text([roughness])}`,
    `Pm ${text([metallic])}`,
    ...(emissive ? [`Ke ${text(emissive.map(toSrgb))}`] : []),
  ]
}

/** The library for `<stem>.obj`, or undefined if the mesh has no material. */
export async function makeLibrary(mesh: Mesh, stem: string): Promise<Library | undefined> {
  const materials = materialsOf(mesh)
  if (materials.length === 0) return undefined
  const library: Library = { fileName: `${stem}.mtl`, names: new Map(), files: new Map() }
  const imageNames = new Map<TextureImage, string>()
  const lines: string[] = []

  for (const [index, material] of materials.entries()) {
    const name = `${material.name?.replace(/[^\w.-]+/g, '_').slice(0, 60) || 'material'}_${index + 1}`
    library.names.set(material, name)
    // The metalness factor scales a map that MTL cannot hold. Alone it would turn the whole surface to metal.
    const values =
      (material.textures.metallicRoughness ?? material.isMetalByOmission)
        ? { ...material, metallic: 0 }
        : material
    lines.push(`newmtl ${name}`, ...valueLines(values))
    for (const [slot, keyword] of MAPS) {
      const image = material.textures[slot]?.image
      if (!image) continue
      if (!imageNames.has(image)) {
        const [extension, bytes] = await asPngOrJpeg(image)
        imageNames.set(image, `${stem}.texture${imageNames.size + 1}.${extension}`)
        library.files.set(imageNames.get(image)!, bytes)
      }
      lines.push(`${keyword} ${imageNames.get(image)!}`)
    }
    lines.push('')
  }
  if (mesh.parts.some(({ material }) => !material)) {
    library.names.set(undefined, 'plain')
    lines.push('newmtl plain', 'Kd 1 1 1', '')
  }
  library.files.set(library.fileName, lines.join('\n'))
  return library
}
