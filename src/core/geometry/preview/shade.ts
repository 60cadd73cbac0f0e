import { blend, colorAt, type Surface } from '../bake/surface.js'
import type { Camera } from './camera.js'

/**
 * Lights `color` for a unit normal in the view's own space. The lamps move with the camera, so no view is dark:
 * a key from the upper left, a weak fill from the right, and the sky.
 */
function light(x: number, y: number, z: number, color: Float64Array): void {
  const key = Math.max(0, -0.45 * x + 0.55 * y + 0.7 * z)
  const fill = Math.max(0, 0.8 * x - 0.1 * y + 0.59 * z)
  const diffuse = Math.sqrt(0.27 + 0.08 * y + 0.78 * key + 0.24 * fill)
  // A highlight, halfway between the key and the camera, shows the form of even a black mesh.
  let gloss = Math.max(0, -0.244 * x + 0.298 * y + 0.922 * z)
  for (let squarings = 0; squarings < 5; squarings++) gloss *= gloss
  for (let channel = 0; channel < 3; channel++) {
    const lit = (0.04 + 0.96 * color[channel]!) * diffuse
    color[channel] = lit + (1 - lit) * 0.2 * gloss
  }
}

/** Works out the colour of one sample after another. It keeps its working values, to allocate nothing for each. */
export class Shader {
  /** The result of the last `shade`. */
  readonly color = new Float64Array(3)
  private readonly weights = new Float64Array(3)
  private readonly normal = new Float64Array(3)
  /** How much larger things look for each sample of nearness. */
  private readonly growth: number

  constructor(
    private readonly camera: Camera,
    side: number,
    private readonly isLit = true,
  ) {
    this.growth = (camera.closeness * camera.extent) / side
  }

  /** Shades the point x, y of the triangle that begins at `corner`. `screen` has the part's projected vertices. */
  shade(surface: Surface, screen: Float32Array, corner: number, x: number, y: number): void {
    const { color, normal } = this
    this.locate(screen, surface.part.indices, corner, x, y)
    colorAt(surface, corner, this.weights, color)
    if (!this.isLit) return
    if (surface.part.normals) this.smoothNormal(surface.part.normals, surface.part.indices, corner)
    const length = Math.sqrt(normal[0]! ** 2 + normal[1]! ** 2 + normal[2]! ** 2)
    light(normal[0]! / length, normal[1]! / length, normal[2]! / length, color)
  }

  /** Finds the point's weight for each vertex, and the normal of the side of the triangle that is seen. */
  private locate(screen: Float32Array, indices: Uint32Array, corner: number, x: number, y: number): void {
    const { weights, normal, growth } = this
    const a = indices[corner]! * 3
    const b = indices[corner + 1]! * 3
    const c = indices[corner + 2]! * 3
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
    if (growth > 0) {
      weights[0] *= 1 + screen[a + 2]! * growth
      weights[1] *= 1 + screen[b + 2]! * growth
      weights[2] *= 1 + screen[c + 2]! * growth
      const sum = weights[0] + weights[1] + weights[2]
      for (let i = 0; i < 3; i++) weights[i]! /= sum
    }
    // Rows count downward, and the normal's y upward.
    normal[0] = (by * cz - bz * cy) / area
    normal[1] = (bx * cz - bz * cx) / area
    normal[2] = 1
  }

  /** Takes the mesh's own normal, turned to the side that is seen. A zero or NaN one leaves the flat normal. */
  private smoothNormal(normals: Float32Array, indices: Uint32Array, corner: number): void {
    const { normal, weights } = this
    const { right, up, toward } = this.camera
    const worldX = blend(indices, corner, weights, normals, 3, 0)
    const worldY = blend(indices, corner, weights, normals, 3, 1)
    const worldZ = blend(indices, corner, weights, normals, 3, 2)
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
