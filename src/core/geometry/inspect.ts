import { stat } from 'node:fs/promises'

import type { Context } from '../base/context.js'
import { readableFormatOf } from './formats.js'
import { countTriangles, countVertices, imagesOf, materialsOf, type Mesh } from './mesh.js'
import { readMesh } from './read.js'
import { boundsOf } from './shape/bounds.js'
import { joinParts } from './shape/join.js'
import { surfaceArea } from './shape/measure.js'
import { mergePositions } from './shape/merge-positions.js'
import { enclosedVolume } from './shape/shells.js'
import { countComponents, isWatertight } from './shape/topology.js'
import { findProblems } from './soundness.js'

export function describeMesh(mesh: Mesh) {
  const surface = mergePositions(joinParts(mesh))
  const watertight = isWatertight(surface)
  return {
    triangles: countTriangles(mesh),
    vertices: countVertices(mesh),
    bounds: boundsOf(mesh),
    surfaceArea: surfaceArea(surface),
    volume: watertight ? enclosedVolume(surface) : null,
    watertight,
    components: countComponents(surface),
    materials: materialsOf(mesh).length,
    textures: imagesOf(mesh).length,
    hasUvs: mesh.parts.some(({ uvs }) => uvs),
    hasVertexColors: mesh.parts.some(({ colors }) => colors),
    ...(mesh.unit && { unit: mesh.unit }),
    problems: findProblems(surface),
  }
}

export async function inspectMesh(context: Context, file: string) {
  const mesh = await readMesh(file, context)
  return { format: readableFormatOf(file)!, bytes: (await stat(file)).size, ...describeMesh(mesh) }
}
