import { isError } from '../base/errors.js'
import { openGlb, openGltf, type Document } from './gltf/document.js'
import { MODES } from './gltf/modes.js'
import { countSceneTriangles } from './gltf/scene.js'
import { withMeshSource } from './open.js'
import { PlyScanner } from './reading/ply-scanner.js'
import { Scanner } from './reading/scanner.js'
import type { Source } from './reading/source.js'
import { isSplatElement, isSplatFileName, SPLAT_EXTENSION } from './splats.js'

export type MeshContent = 'surface' | 'points' | 'splat'

function plyContent(source: Source): MeshContent {
  const scanner = new PlyScanner(source)
  scanner.readHeader()
  const filled = scanner.elements.filter(({ count }) => count > 0)
  if (filled.some(({ name }) => name === 'face')) return 'surface'
  if (filled.some(isSplatElement)) return 'splat'
  return filled.some(({ name }) => name === 'vertex') ? 'points' : 'surface'
}

function gltfContent(document: Document): MeshContent {
  if (countSceneTriangles(document) > 0) return 'surface'
  const { extensionsUsed, meshes } = document.json
  if (extensionsUsed.includes(SPLAT_EXTENSION)) return 'splat'
  const hasPoints = meshes.some(({ primitives }) => primitives.some(({ mode }) => mode === MODES.points))
  return hasPoints ? 'points' : 'surface'
}

async function objContent(source: Source): Promise<MeshContent> {
  const scanner = new Scanner(source)
  let hasVertices = false
  while (scanner.hasMore()) {
    const keyword = scanner.word()
    if (keyword === 'f') return 'surface'
    hasVertices ||= keyword === 'v'
    scanner.skipLine()
    if (scanner.isPauseDue) await scanner.pause()
  }
  return hasVertices ? 'points' : 'surface'
}

/**
 * What a file that is declared a mesh really holds, from its header (an OBJ is read up to its first face). A file that
 * is damaged or of an unknown format counts as a surface, so that reading it gives the error.
 */
export async function meshContentOf(file: string): Promise<MeshContent> {
  if (isSplatFileName(file)) return 'splat'
  try {
    return await withMeshSource(file, {}, async (source, format) => {
      if (format === 'ply') return plyContent(source)
      if (format === 'obj') return objContent(source)
      if (format === 'glb') return gltfContent(await openGlb(source))
      return format === 'gltf' ? gltfContent(await openGltf(source)) : 'surface'
    })
  } catch (error) {
    if (isError(error, 'VALIDATION_ERROR')) return 'surface'
    throw error
  }
}
