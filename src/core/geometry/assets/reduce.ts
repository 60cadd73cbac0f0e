import type { Context } from '../../base/context.js'
import type { Conversion } from '../finishing.js'
import { countTriangles, imagesOf } from '../mesh.js'
import type { Scene } from '../scene/load.js'
import { shapeOf } from '../scene/primitives.js'
import { simplifyScene } from '../scene/simplify.js'
import { fitBudget } from '../simplify/budget.js'
import { withoutHidden } from '../simplify/hidden.js'
import { simplifierFor } from '../simplify/simplify.js'
import { sceneOf, withMesh, withScene, type Work } from '../work.js'
import { giveNormals, keepTriangles, listPrimitives } from './vertices.js'

/** Gives whether it dropped any. What moves or can be seen through may show its inside. */
function dropHidden(scene: Scene): boolean {
  const changed = listPrimitives(scene).filter((primitive) => {
    const material = primitive.getMaterial()
    const isClear =
      material &&
      (material.getAlphaMode() !== 'OPAQUE' || material.getExtension('KHR_materials_transmission'))
    const shape = shapeOf(primitive)
    if (!shape || isClear || primitive.getAttribute('JOINTS_0') || primitive.listTargets().length > 0)
      return false
    const indices = withoutHidden(shape)
    if (indices === shape.indices) return false
    keepTriangles(scene, primitive, indices)
    return true
  })
  return changed.length > 0
}

/** For a file that is looked at: it spends no triangles on what is hidden, and gets normals. */
async function reduceScene(context: Context, given: Work, conversion: Conversion): Promise<Work> {
  const { faces = Infinity } = conversion
  const scene = await sceneOf(given)
  if (conversion.for) await (await import('./clean.js')).cleanScene(scene, conversion)
  const hasDropped = dropHidden(scene)
  const seen = hasDropped ? await withScene(given, scene) : given
  const hiddenTriangles = countTriangles(given.mesh) - countTriangles(seen.mesh)
  const isOver = countTriangles(seen.mesh) > faces
  const simplified = isOver ? await simplifyScene(context, scene, faces, seen.mesh) : undefined
  await giveNormals(scene)
  const work = await withScene(seen, scene, hasDropped ? { hiddenTriangles } : {})
  const hasMovedSeams = simplified?.hasMovedSeams && scene.getRoot().listTextures().length > 0
  return { ...work, ...(hasDropped && { original: seen.mesh }), hasMovedSeams }
}

/** Brings the work down to `--faces`. */
export async function reduce(context: Context, work: Work, conversion: Conversion): Promise<Work> {
  const { faces = Infinity, format } = conversion
  if (format === 'glb' || format === 'usdz') return reduceScene(context, work, conversion)
  if (countTriangles(work.mesh) <= faces) return work
  const { mesh, hasMovedSeams } = await fitBudget(
    context,
    work.mesh,
    faces,
    simplifierFor(work.mesh, context.signal),
  )
  // Of the other formats only OBJ has textures.
  return {
    ...withMesh(work, mesh),
    hasMovedSeams: hasMovedSeams && format === 'obj' && imagesOf(mesh).length > 0,
  }
}
