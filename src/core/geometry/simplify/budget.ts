import type { Context } from '../../base/context.js'
import { count } from '../../base/text/format.js'
import { countTriangles, type Mesh } from '../mesh.js'
import { damageMeterFor } from './damage.js'
import { type Simplified, simplifierFor } from './simplify.js'

type Simplify<T> = (budget: number) => Promise<T>

const percent = (share: number) => `${Number((share * 100).toPrecision(2))}%`

/** The next of 10, 20, 50, 100 and so on that is well above `budget`. */
function nextRoundBudget(budget: number): number {
  const power = 10 ** Math.floor(Math.log10(budget))
  return [2, 5, 10, 20].map((step) => step * power).find((next) => next >= budget * 1.5)!
}

/** The budget that it names has been tried. */
async function warnOfDamage(
  context: Context,
  source: Mesh,
  result: Mesh,
  faces: number,
  simplify: Simplify<Simplified>,
) {
  const measure = damageMeterFor(source)
  const damage = measure(result)
  if (!damage) return
  const triangles = countTriangles(source)
  let enough = nextRoundBudget(faces)
  while (enough < triangles && measure((await simplify(enough)).mesh)) enough = nextRoundBudget(enough)
  const loss = `${percent(damage.areaLost)} of its area is lost, and a twentieth of its surface moved by over ${percent(damage.moved)} of its diagonal`
  context.warn({
    code: 'SHAPE_DAMAGED',
    message: `The shape does not fit in ${count(faces, 'triangle')}: ${loss}. --faces ${Math.min(enough, triangles)} holds it.`,
  })
}

/** Brings `source` down to `faces` triangles with `simplify`, and warns of whatever that cost. */
export async function fitBudget<T extends Simplified>(
  context: Context,
  source: Mesh,
  faces: number,
  simplify: Simplify<T>,
): Promise<T> {
  context.progress({ message: `Simplifying ${count(countTriangles(source), 'triangle')}` })
  const result = await simplify(faces)
  const triangles = countTriangles(result.mesh)
  if (triangles > faces) {
    context.warn({
      code: 'BUDGET_MISSED',
      message: `The result has ${count(triangles, 'triangle')}, over the budget of ${faces}: with fewer the mesh would tear or vanish.`,
    })
  }
  await warnOfDamage(context, source, result.mesh, faces, simplify)
  return result
}

export async function simplifyMesh(context: Context, source: Mesh, faces: number | undefined): Promise<Mesh> {
  if (faces === undefined || countTriangles(source) <= faces) return source
  return (await fitBudget(context, source, faces, simplifierFor(source, context.signal))).mesh
}
