import { ignoring } from '../../base/debug.js'
import { readableFormatOf } from '../../geometry/formats.js'
import type { BuiltIn } from './built-in.js'

/** Counts from the GLB's JSON alone. A file that passes is then read, so that a broken one is never a result. */
async function isGlbWithin(file: string, faces: number): Promise<boolean> {
  if (readableFormatOf(file) !== 'glb') return false
  const { withMeshSource } = await import('../../geometry/open.js')
  const { openGlb } = await import('../../geometry/gltf/document.js')
  const { countSceneTriangles } = await import('../../geometry/gltf/scene.js')
  const triangles = await withMeshSource(file, {}, async (source) =>
    countSceneTriangles(await openGlb(source)),
  ).catch(ignoring('counting triangles', Infinity))
  if (triangles > faces) return false
  await (await import('../../geometry/read.js')).readMesh(file, { shapeOnly: true })
  return true
}

export const optimizer: BuiltIn = {
  id: 'mesh-optimizer/optimize',
  name: 'Optimize Mesh',
  description: 'Simplifies a mesh to a triangle budget.',
  version: '1.0.0',
  takes: ['mesh'],
  gives: 'mesh',
  params: {
    target_faces: { label: 'Triangle budget', type: 'int', default: 10_000, min: 100, max: 1_000_000 },
  },
  process: { extensionName: 'Mesh Optimizer', folder: 'Workflows', stem: 'mesh-optimizer' },
  run: async (context, { mesh, params, out }) => {
    const faces = Number(params.target_faces)
    if (await isGlbWithin(mesh, faces)) return mesh
    const { convertMesh } = await import('../../geometry/convert.js')
    await convertMesh(context, { file: mesh, out, format: 'glb', faces, asIs: true, replace: false })
    return out
  },
}
