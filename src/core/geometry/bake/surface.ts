import type { Context } from '../../base/context.js'
import { mapRgb, toSrgb } from '../color.js'
import type { Mesh, Part, Sampler, TextureImage, Vector } from '../mesh.js'
import { applyTexture, decodeTextures, type Texels } from './textures.js'

/** A part whose colour can be read at any point. Its colours are in sRGB, from 0 to 1. */
export interface Surface {
  part: Part
  tint: Vector
  colors: Float32Array | undefined
  texels: Texels | undefined
  sampler: Sampler
}

export function prepareSurface(part: Part, textures: Map<TextureImage, Texels>): Surface {
  const texture = part.uvs && part.material?.textures.baseColor
  const factor = part.material?.baseColor.slice(0, 3) ?? [1, 1, 1]
  return {
    part,
    tint: factor.map((value) => toSrgb(Math.max(0, value))) as Vector,
    colors: part.colors && mapRgb(part.colors, toSrgb),
    texels: texture && textures.get(texture.image),
    sampler: { wrapS: texture?.sampler?.wrapS, wrapT: texture?.sampler?.wrapT },
  }
}

/** One surface for each part, with textures of at most `detail` texels a side. */
export async function loadSurfaces(context: Context, mesh: Mesh, detail = 4096): Promise<Surface[]> {
  const textures = await decodeTextures(context, mesh, detail)
  return mesh.parts.map((part) => prepareSurface(part, textures))
}

/** One of the `width` numbers that `values` has for each vertex, at a point of the triangle that begins at `corner`. */
export function blend(
  indices: Uint32Array,
  corner: number,
  weights: Float64Array,
  values: Float32Array,
  width: number,
  offset: number,
): number {
  return (
    values[indices[corner]! * width + offset]! * weights[0]! +
    values[indices[corner + 1]! * width + offset]! * weights[1]! +
    values[indices[corner + 2]! * width + offset]! * weights[2]!
  )
}

/** Writes to `color` the product of the material's factor, the vertex colours and the texture, at a point of a triangle. */
export function colorAt(surface: Surface, corner: number, weights: Float64Array, color: Float64Array): void {
  const { indices, uvs } = surface.part
  const { colors } = surface
  for (let i = 0; i < 3; i++)
    color[i] = surface.tint[i]! * (colors ? blend(indices, corner, weights, colors, 4, i) : 1)
  if (!surface.texels || !uvs) return
  const u = blend(indices, corner, weights, uvs, 2, 0)
  applyTexture(surface.texels, surface.sampler, u, blend(indices, corner, weights, uvs, 2, 1), color)
}
