import { basename } from 'node:path'

import { type Details, invalid, type ModlyError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { count } from '../base/text/format.js'

const EXPORT_AGAIN = 'Export or generate the mesh again.'
/** Each placement costs a matrix, however few triangles it shows. */
const MOST_PLACEMENTS = 2_000_000

/** Each reason for refusing a mesh, with its usual hint. */
const MESH_PROBLEMS = {
  empty_file: EXPORT_AGAIN,
  truncated: 'Download, copy or export the file again.',
  unsupported_extension: 'Use a .glb, .gltf, .obj, .stl, .ply or .3mf file.',
  wrong_extension: 'Give the file the extension of its real format.',
  not_a_mesh: 'Use a GLB, glTF, OBJ, STL, PLY or 3MF file.',
  malformed: EXPORT_AGAIN,
  non_finite_position: EXPORT_AGAIN,
  index_out_of_range: EXPORT_AGAIN,
  no_triangles: 'Use a file that holds a surface.',
  point_cloud: 'Turn the points into a surface first, for example with Poisson reconstruction in MeshLab.',
  gaussian_splat: 'Open it in a splat viewer such as SuperSplat. For a mesh, use a model that makes one.',
  unsupported_compression:
    'Export it without compression, or run `npx @gltf-transform/cli copy in.glb out.glb`.',
  unsupported_feature: 'Export it as plain glTF 2.0.',
  too_large: 'Use a smaller file.',
  too_many_triangles: 'Reduce or split the mesh in the program that made it.',
  outside_folder: "Put the file in the mesh's own folder and refer to it there, or export one GLB.",
  missing_companion: 'Put that file beside the mesh, or export one GLB.',
} as const

export type MeshProblem = keyof typeof MESH_PROBLEMS

/** `problem` follows the file's name, as in "is cut short". */
export function badMesh(path: string, reason: MeshProblem, problem: string, more: Details = {}): ModlyError {
  return invalid(`${basename(path)} ${problem}.`, {
    field: 'mesh',
    reason,
    path,
    hint: MESH_PROBLEMS[reason],
    ...more,
  })
}

export function cutShort(path: string, evidence: string): ModlyError {
  return badMesh(path, 'truncated', `is cut short: ${evidence}`)
}

export function malformed(path: string, evidence: string): ModlyError {
  return badMesh(path, 'malformed', `is damaged: ${evidence}`)
}

export function indexOutOfRange(path: string, index: number, available: number, noun = 'vertex'): ModlyError {
  const problem = `has an index out of range: a face uses ${noun} ${index}, but there are only ${available}`
  return badMesh(path, 'index_out_of_range', problem)
}

export function noTriangles(path: string, points: number): ModlyError {
  return points > 0
    ? badMesh(path, 'point_cloud', `has no triangles: it is a point cloud of ${count(points, 'point')}`)
    : badMesh(path, 'no_triangles', 'has no triangles')
}

export function gaussianSplat(path: string, splats?: number): ModlyError {
  const size = splats === undefined ? '' : ` of ${count(splats, 'point')}`
  return badMesh(path, 'gaussian_splat', `has no triangles: it is a Gaussian splat${size}`)
}

export function checkPlacementLimit(path: string, placements: number): void {
  if (placements <= MOST_PLACEMENTS) return
  throw badMesh(
    path,
    'too_large',
    `is over the limit of ${MOST_PLACEMENTS / 1e6} million nodes and instances`,
  )
}

export function checkTriangleLimit(path: string, triangles: number): void {
  const limit = LIMITS.meshTriangles
  if (triangles <= limit) return
  throw badMesh(path, 'too_many_triangles', `is over the limit of ${limit / 1e6} million triangles`, {
    limit,
  })
}

export function checkIndices(path: string, indices: Uint32Array, vertices: number): void {
  for (let corner = 0; corner < indices.length; corner++) {
    if (indices[corner]! >= vertices) throw indexOutOfRange(path, indices[corner]!, vertices)
  }
}
