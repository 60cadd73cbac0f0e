import { mapRgb, toLinear } from './color.js'
import type { MeshFormat, ReadableFormat } from './formats.js'
import type { Mesh, Part } from './mesh.js'
import { withMeshSource } from './open.js'
import { badMesh, noTriangles } from './problems.js'
import { readObj } from './reading/obj.js'
import { readPly } from './reading/ply.js'
import type { ReadOptions, Source } from './reading/source.js'
import { readStl } from './reading/stl.js'
import { clamp01 } from './shape/vertices.js'

function fromSrgb(mesh: Mesh): Mesh {
  const parts = mesh.parts.map((part) => ({ ...part, colors: part.colors && mapRgb(part.colors, toLinear) }))
  return { ...mesh, parts }
}

async function readGltf(source: Source, open: 'openGlb' | 'openGltf'): Promise<Mesh> {
  const document = await (await import('./gltf/document.js'))[open](source)
  return (await import('./gltf/read-gltf.js')).readScene(document)
}

const READERS: Record<ReadableFormat | MeshFormat, (source: Source) => Promise<Mesh>> = {
  glb: (source) => readGltf(source, 'openGlb'),
  gltf: (source) => readGltf(source, 'openGltf'),
  obj: async (source) => fromSrgb(await readObj(source)),
  ply: async (source) => fromSrgb(await readPly(source)),
  stl: readStl,
  '3mf': async (source) => (await import('./3mf/read-3mf.js')).read3mf(source),
  usdz: async (source) => (await import('./usdz/read-usdz.js')).readUsdz(source),
}

function areFinite(values: Float32Array): boolean {
  for (let at = 0; at < values.length; at++) if (!Number.isFinite(values[at])) return false
  return true
}

/** A bad position spoils the shape, so it is refused. A bad UV or colour spoils one spot, so it is mended. */
function checkNumbers(path: string, part: Part): Part {
  const { positions, uvs, colors } = part
  if (!areFinite(positions))
    throw badMesh(path, 'non_finite_position', 'has positions that are NaN or infinite')
  return {
    ...part,
    uvs: uvs && !areFinite(uvs) ? uvs.map((value) => (Number.isFinite(value) ? value : 0)) : uvs,
    colors: colors?.map(clamp01),
  }
}

/**
 * Reads a GLB, glTF, OBJ, STL, PLY or 3MF file, or a USDZ of ours, with node transforms and instances applied. The mesh has at least one
 * triangle, finite positions and no unused vertex. A context serves as the options.
 */
export function readMesh(file: string, options: ReadOptions = {}): Promise<Mesh> {
  return withMeshSource(file, options, async (source, format) => {
    const mesh = await READERS[format](source)
    const parts = mesh.parts.filter(({ indices }) => indices.length > 0)
    if (parts.length === 0) throw noTriangles(file, 0)
    return { ...mesh, parts: parts.map((part) => checkNumbers(file, part)) }
  })
}
