import type { Context } from '../base/context.js'
import { count } from '../base/text/format.js'
import { countTriangles, imagesOf, type Mesh } from './mesh.js'

/** Simplifies to at most `faces` triangles, and warns of whatever that cost. */
export async function fitBudget(context: Context, mesh: Mesh, faces: number | undefined): Promise<Mesh> {
  if (faces === undefined || countTriangles(mesh) <= faces) return mesh
  context.progress({ message: `Simplifying ${count(countTriangles(mesh), 'triangle')}` })
  const { simplifyMesh } = await import('./simplify/simplify.js')
  const { mesh: simplified, hasMovedSeams } = await simplifyMesh(mesh, faces, context.signal)
  const triangles = countTriangles(simplified)
  if (triangles > faces) {
    context.warn({
      code: 'BUDGET_MISSED',
      message: `The result has ${count(triangles, 'triangle')}, over the budget of ${faces}: with fewer the mesh would tear or vanish.`,
    })
  }
  if (hasMovedSeams && imagesOf(mesh).length > 0) {
    context.warn({
      code: 'SEAMS_MOVED',
      message: `The texture has too many seams for ${count(faces, 'triangle')}, so it is less exact along them. A larger budget keeps more.`,
    })
  }
  return { ...mesh, parts: simplified.parts }
}
