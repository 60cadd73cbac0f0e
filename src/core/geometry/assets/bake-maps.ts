import { pad } from '../bake/pad.js'
import { blend } from '../bake/surface.js'
import { createCoverage, type TexelVisitor, visitTexels } from '../bake/texels.js'
import type { TextureSlot } from '../mesh.js'
import { shapeOf } from '../scene/primitives.js'
import { placeCopies } from '../shape/transform.js'
import { gather } from '../shape/vertices.js'
import { type BakeSource, normalize, TangentFrame } from './source.js'
import { type PlacedPrimitive, valuesOf } from './vertices.js'

export interface BakedMap {
  slot: TextureSlot
  channels: 3 | 4
  pixels: Uint8ClampedArray
}

/** A normal that lay flatter against the surface would be lit from behind. */
const LEAST_OUTWARD = 0.15

const dot = (a: Float64Array, b: Float64Array) => a[0]! * b[0]! + a[1]! * b[1]! + a[2]! * b[2]!

/** Gives a function that writes, as a colour, the source's normal in the tangent frame of a point of the target. */
function normalEncoder(source: BakeSource, { primitive, matrix }: PlacedPrimitive) {
  const { indices } = shapeOf(primitive)!
  const normals = gather(valuesOf(primitive, 'NORMAL')!, 3, indices)
  const tangents = gather(valuesOf(primitive, 'TANGENT')!, 4, indices)
  const frame = new TangentFrame()
  const [shown, own] = [new Float64Array(3), new Float64Array(3)]
  return (corner: number, weights: Float64Array, color: Float64Array) => {
    source.readNormal(shown)
    for (let axis = 0; axis < 3; axis++)
      own[axis] =
        matrix[axis * 4]! * shown[0]! + matrix[axis * 4 + 1]! * shown[1]! + matrix[axis * 4 + 2]! * shown[2]!
    normalize(own)
    frame.moveTo(normals, tangents, corner, weights)
    // Where only the back of the source is near, it has nothing to say of this side.
    const isBack = dot(own, frame.normal) < -0.5
    color[0] = isBack ? 0 : dot(own, frame.tangent)
    color[1] = isBack ? 0 : dot(own, frame.bitangent)
    color[2] = Math.max(dot(own, frame.normal), LEAST_OUTWARD)
    normalize(color)
    for (let axis = 0; axis < 3; axis++) color[axis] = color[axis]! / 2 + 0.5
  }
}

function visitorFor(source: BakeSource, target: PlacedPrimitive, maps: BakedMap[]): TexelVisitor {
  const shape = { ...shapeOf(target.primitive)!, normals: valuesOf(target.primitive, 'NORMAL') }
  const { positions, normals } = placeCopies(shape, [target.matrix])
  const encodeNormal = maps.some(({ slot }) => slot === 'normal') ? normalEncoder(source, target) : undefined
  const [weights, point, outward, color] = [0, 0, 0, 0].map(() => new Float64Array(3)) as [
    Float64Array,
    Float64Array,
    Float64Array,
    Float64Array,
  ]
  return (texel, corner, a, b, c) => {
    weights[0] = a
    weights[1] = b
    weights[2] = c
    for (let axis = 0; axis < 3; axis++) {
      point[axis] = blend(shape.indices, corner, weights, positions, 3, axis)
      outward[axis] = blend(shape.indices, corner, weights, normals!, 3, axis)
    }
    normalize(outward)
    source.moveTo(point, outward)
    for (const { slot, channels, pixels } of maps) {
      if (slot === 'baseColor') source.readColor(color)
      else if (slot === 'normal') encodeNormal!(corner, weights, color)
      else source.readMap(slot, color)
      for (let at = 0; at < 3; at++) pixels[texel * channels + at] = color[at]! * 255
      if (channels === 4) pixels[texel * 4 + 3] = source.readAlpha() * 255
    }
  }
}

/** Square maps of how `source` looks, laid out by the targets' UVs. They need normals, and for a normal map tangents. */
export function bakeMaps(
  source: BakeSource,
  targets: PlacedPrimitive[],
  slots: TextureSlot[],
  side: number,
  hasAlpha: boolean,
) {
  const maps = slots.map((slot): BakedMap => {
    const channels = slot === 'baseColor' && hasAlpha ? 4 : 3
    return { slot, channels, pixels: new Uint8ClampedArray(side * side * channels) }
  })
  const coverage = createCoverage(side)
  const mapped = targets.map(({ primitive }) => ({
    uvs: valuesOf(primitive, 'TEXCOORD_0')!,
    indices: shapeOf(primitive)!.indices,
  }))
  visitTexels(mapped, coverage, (_, number) => visitorFor(source, targets[number]!, maps))
  for (const { pixels, channels } of maps) pad(pixels, channels, coverage)
  return maps
}
