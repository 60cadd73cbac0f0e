import type { Inspector } from '../inspect.js'
import { countTriangles } from '../mesh.js'
import { type Transform, withMesh, withScene } from '../work.js'

/** A solid has been simplified while it was made, since the result has to be checked. */
export const simplify: Transform = async (work, { faces, printable }, context) => {
  const { mesh, scene } = work
  if (faces === undefined || printable || countTriangles(mesh) <= faces) return work
  if (!scene)
    return withMesh(work, await (await import('../simplify/budget.js')).simplifyMesh(context, mesh, faces))
  await (await import('../scene/simplify.js')).simplifyScene(context, scene, mesh, faces)
  return withScene(work, scene)
}

export const prepareAsset: Transform = (work) => work

export const inspectAsAsset: Inspector = () => ({})
