import type { Part, Sampler, TextureImage, Vector } from '../mesh.js'
import { applyTexture, type Texels } from './textures.js'
import type { View } from './views.js'

/** A part, ready to be drawn. Its colours are in sRGB, from 0 to 1. */
export interface Surface {
  part: Part
  /** Where its vertices are in the view being drawn. */
  screen: Float32Array
  tint: Vector
  texels: Texels | undefined
  sampler: Sampler
}

/** For a part that has no colour of its own. */
const CLAY: Vector = [0.8, 0.72, 0.62]
const GAMMA = 2.2

export function prepareSurface(part: Part, textures: Map<TextureImage, Texels>): Surface {
  const texture = part.uvs && part.material?.textures.baseColor
  const texels = texture && textures.get(texture.image)
  const factor = part.material?.baseColor.slice(0, 3) ?? [1, 1, 1]
  const isBare = !texels && !part.colors && factor.every((value) => value === 1)
  return {
    part,
    screen: new Float32Array(part.positions.length),
    tint: isBare ? CLAY : (factor.map((value) => Math.max(0, value) ** (1 / GAMMA)) as Vector),
    texels,
    sampler: { wrapS: texture?.sampler?.wrapS, wrapT: texture?.sampler?.wrapT },
  }
}

/**
 * Lights `colour` for a unit normal in the view's own space. The lamps move with the camera, so no view is dark:
 * a key from the upper left, a weak fill from the right, and the sky.
 */
function light(x: number, y: number, z: number, colour: Float64Array): void {
  const key = Math.max(0, -0.45 * x + 0.55 * y + 0.7 * z)
  const fill = Math.max(0, 0.8 * x - 0.1 * y + 0.59 * z)
  const diffuse = Math.sqrt(0.27 + 0.08 * y + 0.78 * key + 0.24 * fill)
  // A highlight, halfway between the key and the camera, shows the form of even a black mesh.
  let gloss = Math.max(0, -0.244 * x + 0.298 * y + 0.922 * z)
  for (let squarings = 0; squarings < 5; squarings++) gloss *= gloss
  for (let channel = 0; channel < 3; channel++) {
    const lit = (0.04 + 0.96 * colour[channel]!) * diffuse
    colour[channel] = lit + (1 - lit) * 0.2 * gloss
  }
}

/** Works out the colour of one sample after another. It keeps its working values, to allocate nothing for each. */
export class Shader {
  /** The result of the last `shade`. */
  readonly colour = new Float64Array(3)
  private readonly vertices = new Uint32Array(3)
  private readonly weights = new Float64Array(3)
  private readonly normal = new Float64Array(3)

  constructor(private readonly view: View) {}

  /** Shades the point x, y of the triangle that begins at `corner`. */
  shade(surface: Surface, corner: number, x: number, y: number): void {
    const { colour, normal } = this
    const { indices, normals, colors, uvs } = surface.part
    for (let i = 0; i < 3; i++) this.vertices[i] = indices[corner + i]!
    this.locate(surface.screen, x, y)

    for (let i = 0; i < 3; i++) colour[i] = surface.tint[i]! * (colors ? this.blend(colors, 4, i) : 1)
    if (surface.texels && uvs) {
      applyTexture(surface.texels, surface.sampler, this.blend(uvs, 2, 0), this.blend(uvs, 2, 1), colour)
    }
    if (normals) this.smoothNormal(normals)
    const length = Math.sqrt(normal[0]! ** 2 + normal[1]! ** 2 + normal[2]! ** 2)
    light(normal[0]! / length, normal[1]! / length, normal[2]! / length, colour)
  }

  /** Finds the point's weight for each vertex, and the normal of the side of the triangle that is seen. */
  private locate(screen: Float32Array, x: number, y: number): void {
    const { vertices, weights, normal } = this
    const a = vertices[0]! * 3
    const b = vertices[1]! * 3
    const c = vertices[2]! * 3
    const bx = screen[b]! - screen[a]!
    const by = screen[b + 1]! - screen[a + 1]!
    const bz = screen[b + 2]! - screen[a + 2]!
    const cx = screen[c]! - screen[a]!
    const cy = screen[c + 1]! - screen[a + 1]!
    const cz = screen[c + 2]! - screen[a + 2]!
    const area = bx * cy - by * cx || Number.EPSILON
    weights[1] = ((x - screen[a]!) * cy - (y - screen[a + 1]!) * cx) / area
    weights[2] = ((y - screen[a + 1]!) * bx - (x - screen[a]!) * by) / area
    weights[0] = 1 - weights[1] - weights[2]
    // Rows count downward, and the normal's y upward.
    normal[0] = (by * cz - bz * cy) / area
    normal[1] = (bx * cz - bz * cx) / area
    normal[2] = 1
  }

  private blend(values: Float32Array, width: number, offset: number): number {
    const { vertices, weights } = this
    return (
      values[vertices[0]! * width + offset]! * weights[0]! +
      values[vertices[1]! * width + offset]! * weights[1]! +
      values[vertices[2]! * width + offset]! * weights[2]!
    )
  }

  /** Takes the mesh's own normal, turned to the side that is seen. A zero or NaN one leaves the flat normal. */
  private smoothNormal(normals: Float32Array): void {
    const { normal } = this
    const { right, up, toward } = this.view
    const worldX = this.blend(normals, 3, 0)
    const worldY = this.blend(normals, 3, 1)
    const worldZ = this.blend(normals, 3, 2)
    const x = worldX * right[0] + worldY * right[1] + worldZ * right[2]
    const y = worldX * up[0] + worldY * up[1] + worldZ * up[2]
    const z = worldX * toward[0] + worldY * toward[1] + worldZ * toward[2]
    const side = Math.sign(x * normal[0]! + y * normal[1]! + z * normal[2]!)
    if (!side) return
    normal[0] = x * side
    normal[1] = y * side
    normal[2] = z * side
  }
}
