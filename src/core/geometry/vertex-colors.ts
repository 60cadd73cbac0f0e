import type { Context } from '../base/context.js'
import { applyTexture, decodeTextures, type Texels } from './bake/textures.js'
import { toLinear } from './color.js'
import { memoize } from './memoize.js'
import type { Material, Mesh, Part, Sampler } from './mesh.js'

/** No mesh has vertices enough to show more. */
const MOST_TEXELS_A_SIDE = 4096

/** Each vertex is looked up half a texel into one of its triangles, since on a seam it borders on another colour. */
function tintByTexture(
  colors: Float32Array,
  { indices }: Part,
  uvs: Float32Array,
  texels: Texels,
  sampler: Sampler = {},
): void {
  const isDone = new Uint8Array(uvs.length / 2)
  const color = new Float64Array(3)
  const at = (corner: number, axis: number) => uvs[indices[corner]! * 2 + axis]!
  const inwards = (corner: number, axis: number, most: number) => {
    const first = corner - (corner % 3)
    const toMiddle = (at(first, axis) + at(first + 1, axis) + at(first + 2, axis)) / 3 - at(corner, axis)
    return at(corner, axis) + Math.max(-most, Math.min(most, toMiddle))
  }
  for (let corner = 0; corner < indices.length; corner++) {
    const vertex = indices[corner]!
    if (isDone[vertex]) continue
    isDone[vertex] = 1
    applyTexture(
      texels,
      sampler,
      inwards(corner, 0, 0.5 / texels.width),
      inwards(corner, 1, 0.5 / texels.height),
      color.fill(1),
    )
    for (let channel = 0; channel < 3; channel++) colors[vertex * 4 + channel]! *= toLinear(color[channel]!)
  }
}

/**
 * For formats without textures. A part with a colour texture or vertex colours gets vertex colours that show all of
 * its base colour, and a white material. A part of one plain colour keeps its material.
 */
export async function bakeVertexColors(context: Context, mesh: Mesh): Promise<Mesh> {
  const textures = await decodeTextures(context, mesh, MOST_TEXELS_A_SIDE)
  const whiten = memoize((material: Material): Material => ({
    ...material,
    baseColor: [1, 1, 1, 1],
    textures: {},
  }))
  const parts = mesh.parts.map((part) => {
    const { material, uvs, positions } = part
    const texture = uvs && material?.textures.baseColor
    const texels = texture && textures.get(texture.image)
    if (!material || !(texels ?? part.colors)) return part
    const colors = part.colors?.slice() ?? new Float32Array((positions.length / 3) * 4).fill(1)
    const tint = material.alphaMode === 'BLEND' ? material.baseColor : material.baseColor.with(3, 1)
    for (let at = 0; at < colors.length; at++) colors[at]! *= tint[at % 4]!
    if (texels) tintByTexture(colors, part, uvs, texels, texture.sampler)
    // A reader that finds UVs in a PLY may look for a texture, and ignore the colours.
    return { ...part, colors, uvs: texels ? undefined : uvs, material: whiten(material) }
  })
  return { ...mesh, parts }
}
