// Meshes in memory, for tests and benchmarks.
import { createMaterial } from '../../dist/core/geometry/mesh.js'
import { pickVertices, sequence } from '../../dist/core/geometry/shape/vertices.js'

/** A place on a knobbly ring, for `u` and `v` from 0 to 1. Both wrap exactly, so the ring is closed. */
export function ringPoint(u, v, thickness = 1) {
  const [around, across] = [(u % 1) * 2 * Math.PI, (v % 1) * 2 * Math.PI]
  const radius =
    0.35 + 0.06 * Math.sin(7 * around) * Math.cos(3 * across) + 0.01 * Math.sin(31 * around + 11 * across)
  const reach = 1 + radius * Math.cos(across)
  return [reach * Math.cos(around), reach * Math.sin(around), radius * Math.sin(across) * thickness]
}

/** The atlas cell of each of `charts` × `charts` charts. Neighbours on the ring are far apart in the atlas. */
export const atlasCell = (chart, charts) => (chart * 7919) % (charts * charts)

/**
 * A closed ring of about `triangles` triangles, as a generator makes them: bumpy, and cut into `charts` × `charts`
 * UV charts that are scattered over the atlas.
 */
export function ring({ triangles, charts = 1, thickness = 1 }) {
  const steps = Math.max(1, Math.round(Math.sqrt(triangles / 2) / charts))
  const side = steps + 1
  const positions = new Float32Array(charts ** 2 * side ** 2 * 3)
  const uvs = new Float32Array(charts ** 2 * side ** 2 * 2)
  const indices = new Uint32Array(charts ** 2 * steps ** 2 * 6)
  for (let vertex = 0, corner = 0; vertex < uvs.length / 2; vertex++) {
    const [chart, row, column] = [
      Math.floor(vertex / side ** 2),
      Math.floor(vertex / side) % side,
      vertex % side,
    ]
    const onRing = (first, step) => (first * steps + step) / (charts * steps)
    const inAtlas = (first, step) => (first + 0.1 + (0.8 * step) / steps) / charts
    const cell = atlasCell(chart, charts)
    positions.set(
      ringPoint(onRing(chart % charts, column), onRing(Math.floor(chart / charts), row), thickness),
      vertex * 3,
    )
    uvs.set([inAtlas(cell % charts, column), inAtlas(Math.floor(cell / charts), row)], vertex * 2)
    if (row === steps || column === steps) continue
    indices.set([vertex, vertex + 1, vertex + side + 1, vertex, vertex + side + 1, vertex + side], corner)
    corner += 6
  }
  return { positions, indices, uvs }
}

/** Gives every corner a vertex of its own. */
export function unwelded(part) {
  return pickVertices(part, part.indices, sequence(part.indices.length))
}

export function textured(part, png) {
  const image = { bytes: png, mimeType: 'image/png' }
  return { ...part, material: createMaterial({ name: 'paint', textures: { baseColor: { image } } }) }
}

/** The cube from 0, 0, 0 to 1, 1, 1. */
export function cube() {
  // prettier-ignore
  return {
    positions: Float32Array.of(0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1),
    indices: Uint32Array.of(0, 2, 1, 0, 3, 2, 4, 5, 6, 4, 6, 7, 0, 1, 5, 0, 5, 4, 1, 2, 6, 1, 6, 5, 2, 3, 7, 2, 7, 6, 3, 0, 4, 3, 4, 7),
  }
}

/** A cube with sides of `size`, whose least corner is `at`. */
export function box(size, at = [0, 0, 0]) {
  const { positions, indices } = cube()
  return { positions: positions.map((value, place) => value * size + at[place % 3]), indices }
}

export const insideOut = (part) => ({ ...part, indices: part.indices.toReversed() })

/** Takes out every `step`th triangle, and turns the one half-way between two of those around. */
export function riddled(part, step) {
  const corners = []
  for (let triangle = 0; triangle < part.indices.length / 3; triangle++) {
    const own = [...part.indices.subarray(triangle * 3, triangle * 3 + 3)]
    if (triangle % step > 0) corners.push(...(triangle % step === step >> 1 ? own.reverse() : own))
  }
  return { ...part, indices: Uint32Array.from(corners) }
}
