import { stat } from 'node:fs/promises'

import type { Context } from '../base/context.js'
import { inspectAsAsset } from './assets/transforms.js'
import type { Finishing, Pictures } from './finishing.js'
import { namedFormatOf } from './formats.js'
import type { Inspection } from './inspection.js'
import { countTriangles, countVertices, imagesOf, materialsOf, type Mesh, upAxisOf } from './mesh.js'
import { inspectAgainstPicture } from './paint/transforms.js'
import { inspectForPrint } from './printable/transforms.js'
import { readMesh } from './read.js'
import { boundsOf } from './shape/bounds.js'
import { movePoint, shifting } from './shape/transform.js'

export type InspectRequest = { file: string } & Pictures & Pick<Finishing, 'height' | 'inputUp'>

/** Gives some of an inspection's facts. The `problems` of all inspectors are joined. */
export type Inspector = (
  subject: InspectRequest & { mesh: Mesh; bytes: number },
  context: Context,
) => Partial<Inspection> | Promise<Partial<Inspection>>

export function countContents(mesh: Mesh) {
  const { min, max, size } = boundsOf(mesh)
  const place = shifting(mesh.offset ?? [])
  return {
    triangles: countTriangles(mesh),
    vertices: countVertices(mesh),
    bounds: { min: movePoint(place, min), max: movePoint(place, max), size },
    ...(mesh.unit && { unit: mesh.unit }),
    up: upAxisOf(mesh),
    materials: materialsOf(mesh).length,
    textures: imagesOf(mesh).length,
    hasUvs: mesh.parts.some(({ uvs }) => uvs),
    hasVertexColors: mesh.parts.some(({ colors }) => colors),
  }
}

export async function inspectMesh(context: Context, request: InspectRequest): Promise<Inspection> {
  const { file, inputUp } = request
  const mesh = { ...(await readMesh(file, context)), ...(inputUp && { up: inputUp, isUpNamed: true }) }
  const { size: bytes } = await stat(file)
  const inspection: Partial<Inspection> = { format: namedFormatOf(file)!, bytes, ...countContents(mesh) }
  const problems: Inspection['problems'] = []
  for (const inspect of [inspectForPrint, inspectAgainstPicture, inspectAsAsset]) {
    const facts = await inspect({ ...request, mesh, bytes }, context)
    Object.assign(inspection, facts)
    problems.push(...(facts.problems ?? []))
  }
  return { ...inspection, problems } as Inspection
}
