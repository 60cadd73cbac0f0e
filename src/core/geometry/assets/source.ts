import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { blend, colorAt, loadSurfaces, type Surface } from '../bake/surface.js'
import { applyTexture, decodeTexture, type Texels } from '../bake/textures.js'
import { memoize, once } from '../memoize.js'
import { materialsOf, type Mesh, type Part, type TextureImage, type TextureSlot } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { faceNormal, unitNormals } from '../shape/normals.js'
import { nearestShares, squaredDistanceTo } from '../shape/triangle-distance.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { gather } from '../shape/vertices.js'
import { cornerNormals } from '../simplify/normals.js'
import { cornerTangents } from './vertices.js'

/** How far to look for the right side of a thin wall, as a share of the diagonal. */
const REACH = 0.01
const DETAIL = 4096

async function decodeAlpha({ bytes }: TextureImage): Promise<Texels> {
  const alpha = await sharp(bytes)
    .ensureAlpha()
    .extractChannel('alpha')
    .png({ compressionLevel: 0 })
    .toBuffer()
  return decodeTexture({ bytes: alpha, mimeType: 'image/png' }, DETAIL)
}

/** One of the `width` numbers that `values` has for each corner, at a point of the triangle that begins at `corner`. */
const blendCorners = (
  values: Float32Array,
  width: number,
  offset: number,
  corner: number,
  weights: Float64Array,
) =>
  values[corner * width + offset]! * weights[0]! +
  values[(corner + 1) * width + offset]! * weights[1]! +
  values[(corner + 2) * width + offset]! * weights[2]!

export function normalize(vector: Float64Array): void {
  const length = Math.sqrt(vector[0]! ** 2 + vector[1]! ** 2 + vector[2]! ** 2) || 1
  for (let axis = 0; axis < 3; axis++) vector[axis]! /= length
}

/** The directions that a normal map's red, green and blue stand for, at a point. */
export class TangentFrame {
  readonly tangent = new Float64Array(3)
  readonly bitangent = new Float64Array(3)
  readonly normal = new Float64Array(3)

  /** `normals` and `tangents` have a row for each corner. */
  moveTo(normals: Float32Array, tangents: Float32Array, corner: number, weights: Float64Array): void {
    const { tangent, bitangent, normal } = this
    for (let axis = 0; axis < 3; axis++) {
      normal[axis] = blendCorners(normals, 3, axis, corner, weights)
      tangent[axis] = blendCorners(tangents, 4, axis, corner, weights)
    }
    normalize(normal)
    const along = tangent[0]! * normal[0]! + tangent[1]! * normal[1]! + tangent[2]! * normal[2]!
    for (let axis = 0; axis < 3; axis++) tangent[axis]! -= along * normal[axis]!
    normalize(tangent)
    for (let axis = 0; axis < 3; axis++) {
      const [next, last] = [(axis + 1) % 3, (axis + 2) % 3]
      bitangent[axis] =
        (normal[next]! * tangent[last]! - normal[last]! * tangent[next]!) * tangents[corner * 4 + 3]!
    }
  }
}

function shadingOf(part: Part) {
  const normals = once(() =>
    part.normals ? gather(unitNormals(part), 3, part.indices) : cornerNormals(part),
  )
  return { normals, tangents: once(() => cornerTangents(part, unitNormals(part), part.uvs!)) }
}

/** The mesh that maps are baked from. `moveTo` finds a point on it, whose looks the other methods then read. */
export class BakeSource {
  private readonly tree: TriangleTree
  private readonly reach: number
  private readonly partOf: Uint32Array
  private readonly firstCorners: number[] = []
  private readonly shadings: ReturnType<typeof shadingOf>[]
  private readonly weights = new Float64Array(3)
  private readonly scratch = new Float64Array(3)
  private readonly backward = new Float64Array(3)
  private readonly frame = new TangentFrame()
  private part = 0
  private corner = 0

  private constructor(
    mesh: Mesh,
    private readonly surfaces: Surface[],
    private readonly maps: Map<TextureImage, Texels>,
    private readonly alphas: Map<TextureImage, Texels>,
  ) {
    const whole = joinParts(mesh)
    this.tree = new TriangleTree(whole)
    this.reach = diagonalOf(whole) * REACH
    this.partOf = new Uint32Array(whole.indices.length / 3)
    this.shadings = mesh.parts.map(shadingOf)
    let first = 0
    for (const [number, { indices }] of mesh.parts.entries()) {
      this.firstCorners.push(first)
      this.partOf.fill(number, first / 3, (first += indices.length) / 3)
    }
  }

  static async load(context: Context, mesh: Mesh): Promise<BakeSource> {
    const [maps, alphas] = [new Map<TextureImage, Texels>(), new Map<TextureImage, Texels>()]
    const decode = memoize((image: TextureImage) => decodeTexture(image, DETAIL))
    for (const { textures, alphaMode = 'OPAQUE' } of materialsOf(mesh)) {
      const { baseColor, ...others } = textures
      for (const { image } of Object.values(others)) maps.set(image, await decode(image))
      if (baseColor && alphaMode !== 'OPAQUE') alphas.set(baseColor.image, await decodeAlpha(baseColor.image))
    }
    return new BakeSource(mesh, await loadSurfaces(context, mesh, DETAIL), maps, alphas)
  }

  /** Goes to the nearest point, unless that faces away from `outward`: then it is the far side of a thin wall. */
  moveTo(point: Float64Array, outward: Float64Array): void {
    const { tree, scratch, backward, reach } = this
    tree.distanceTo(point)
    let corner = tree.nearestCorner
    let at = point
    if (!this.faces(corner, outward)) {
      const from = point.map((value, axis) => value + outward[axis]! * reach)
      for (let axis = 0; axis < 3; axis++) backward[axis] = -outward[axis]!
      const distance = tree.firstHit(from, backward, reach * 2)
      if (distance < Infinity && this.faces(tree.nearestCorner, outward)) {
        corner = tree.nearestCorner
        for (let axis = 0; axis < 3; axis++) scratch[axis] = from[axis]! + backward[axis]! * distance
        at = scratch
      }
    }
    squaredDistanceTo(tree.surface, corner, at[0]!, at[1]!, at[2]!)
    this.weights[0] = 1 - nearestShares[0]! - nearestShares[1]!
    this.weights[1] = nearestShares[0]!
    this.weights[2] = nearestShares[1]!
    this.part = this.partOf[corner / 3]!
    this.corner = corner - this.firstCorners[this.part]!
  }

  /** Red, green and blue in sRGB, with the material's factor and the vertex colours in them. */
  readColor(color: Float64Array): void {
    colorAt(this.surfaces[this.part]!, this.corner, this.weights, color)
  }

  readAlpha(): number {
    const { indices, colors, material } = this.surfaces[this.part]!.part
    this.readMap('baseColor', this.scratch, this.alphas)
    const ofVertices = colors ? blend(indices, this.corner, this.weights, colors, 4, 3) : 1
    return this.scratch[0]! * ofVertices * (material?.baseColor[3] ?? 1)
  }

  /** A texture's own numbers, or ones where there is no such texture. Gives whether there is. */
  readMap(slot: TextureSlot, values: Float64Array, maps = this.maps): boolean {
    const { indices, uvs, material } = this.surfaces[this.part]!.part
    const texture = material?.textures[slot]
    const texels = texture && maps.get(texture.image)
    values.fill(1)
    if (!texels || !uvs) return false
    const u = blend(indices, this.corner, this.weights, uvs, 2, 0)
    applyTexture(
      texels,
      texture.sampler ?? {},
      u,
      blend(indices, this.corner, this.weights, uvs, 2, 1),
      values,
    )
    return true
  }

  /** The direction that the point is shaded by, with its own normal map. It is not of unit length. */
  readNormal(direction: Float64Array): void {
    const { frame, scratch, corner, weights } = this
    const { normals, tangents } = this.shadings[this.part]!
    if (!this.readMap('normal', scratch)) {
      for (let axis = 0; axis < 3; axis++) direction[axis] = blendCorners(normals(), 3, axis, corner, weights)
      return
    }
    frame.moveTo(normals(), tangents(), corner, weights)
    const amount = this.surfaces[this.part]!.part.material!.textures.normal!.amount ?? 1
    for (let axis = 0; axis < 3; axis++) {
      const sideways =
        frame.tangent[axis]! * (scratch[0]! * 2 - 1) + frame.bitangent[axis]! * (scratch[1]! * 2 - 1)
      direction[axis] = sideways * amount + frame.normal[axis]! * (scratch[2]! * 2 - 1)
    }
  }

  private faces(corner: number, outward: Float64Array): boolean {
    const { scratch } = this
    faceNormal(this.tree.surface, corner, scratch)
    return scratch[0]! * outward[0]! + scratch[1]! * outward[1]! + scratch[2]! * outward[2]! >= 0
  }
}
