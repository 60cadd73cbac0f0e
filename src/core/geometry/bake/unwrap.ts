import { once } from '../memoize.js'
import type { Part } from '../mesh.js'
import { diagonalOf } from '../shape/bounds.js'
import { bucketBy } from '../shape/buckets.js'
import { joinParts } from '../shape/join.js'
import { mergePositions } from '../shape/merge-positions.js'
import { gather, pickVertices } from '../shape/vertices.js'
import { type Charts, findCharts } from './charts.js'

/** A part with new UVs. Its triangles keep their order, and its vertices are split along the seams. */
export interface Unwrapped {
  part: Part & { uvs: Float32Array }
  /** The old vertex of each new one. */
  vertexOf: Uint32Array
}

/** Packing is slow at a finer grain, and the gaps that it leaves serve the smaller mipmaps. */
const MOST_PACKED_SIDE = 1024
/** xatlas gives an atlas about a fifth larger than it is asked for. */
const ASKED_SHARE = 0.82
/** xatlas leaves out a triangle whose area is near zero, so the charts are handed over large. */
const DIAGONAL = 4096

const loadPacker = once(async () => {
  const watlas = await import('watlas')
  await watlas.Initialize()
  return watlas
})

/** Gives each chart its own copy of the vertices that it uses. */
function splitByChart({ positions, indices }: Part, chartOf: Uint32Array, charts: number) {
  const split = new Uint32Array(indices.length)
  const cornerOf = new Uint32Array(indices.length)
  const lastChart = new Int32Array(positions.length / 3).fill(-1)
  const copyOf = new Uint32Array(lastChart.length)
  let count = 0
  for (const triangle of bucketBy(chartOf, charts).items) {
    for (let corner = triangle * 3; corner < triangle * 3 + 3; corner++) {
      const vertex = indices[corner]!
      if (lastChart[vertex] !== chartOf[triangle]) {
        lastChart[vertex] = chartOf[triangle]!
        cornerOf[(copyOf[vertex] = count++)] = corner
      }
      split[corner] = copyOf[vertex]!
    }
  }
  return { indices: split, cornerOf: cornerOf.subarray(0, count) }
}

/** Lays the charts flat and packs them into the unit square. */
async function layOut(shape: Part, { chartOf, frames }: Charts, size: number) {
  const { indices, cornerOf } = splitByChart(shape, chartOf, frames.length)
  const scale = DIAGONAL / (diagonalOf(shape) || 1)
  const { positions } = shape
  const uvs = new Float32Array(cornerOf.length * 2).map((_, at) => {
    const corner = cornerOf[at >> 1]!
    const [x, y, z] = frames[chartOf[Math.floor(corner / 3)]!]![at & 1]!
    const from = shape.indices[corner]! * 3
    const along = (axis: number) => positions[from + axis]! - positions[axis]!
    return (along(0) * x + along(1) * y + along(2) * z) * scale
  })

  const atlas = new (await loadPacker()).Atlas()
  try {
    atlas.addUvMesh({
      vertexUvData: uvs,
      vertexCount: cornerOf.length,
      vertexStride: 8,
      indexData: indices,
      indexCount: indices.length,
      faceMaterialData: chartOf,
    })
    atlas.generate({}, { resolution: Math.round(Math.min(size, MOST_PACKED_SIDE) * ASKED_SHARE), padding: 1 })
    const packed = atlas.getMesh(0)
    const side = Math.max(atlas.width, atlas.height, 1)
    // A vertex that only triangles without an area use is in no chart. It stays beside the one before it.
    let place = [0, 0]
    for (let vertex = 0; vertex < cornerOf.length; vertex++) {
      const { uv, chartIndex } = packed.getVertex(vertex)
      if (chartIndex >= 0) place = uv
      uvs[vertex * 2] = place[0]! / side
      uvs[vertex * 2 + 1] = place[1]! / side
    }
    return { uvs, indices }
  } finally {
    atlas.delete()
  }
}

/** Gives all the parts new UVs in one square atlas, with gaps that suit a texture of `size` texels a side. */
export async function unwrap(parts: Part[], size: number): Promise<Unwrapped[]> {
  const shape = mergePositions(joinParts({ parts }))
  const charts = findCharts(shape)
  const laid = await layOut(shape, charts, size)
  let end = 0
  return parts.map((part) => {
    const first = end
    end += part.indices.length
    const chartOf = charts.chartOf.subarray(first / 3, end / 3)
    const { indices, cornerOf } = splitByChart(part, chartOf, charts.frames.length)
    const vertexOf = cornerOf.map((corner) => part.indices[corner]!)
    const uvs = gather(
      laid.uvs,
      2,
      cornerOf.map((corner) => laid.indices[first + corner]!),
    )
    return { part: { ...pickVertices(part, vertexOf, indices), uvs }, vertexOf }
  })
}
