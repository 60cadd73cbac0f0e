import type { Context } from '../../base/context.js'
import { count } from '../../base/text/format.js'
import type { Inspector } from '../inspect.js'
import { countTriangles, type Mesh, upAxisOf } from '../mesh.js'
import { millimetresPerUnit } from '../placement/placement.js'
import { multiply, scaling, turnUp } from '../shape/transform.js'
import { factsOf, surveyMesh } from '../soundness.js'
import { type Transform, withMesh } from '../work.js'

export const makeSolid: Transform = async (work, conversion, context) => {
  if (!conversion.printable) return work
  const { makePrintable } = await import('./printable.js')
  return makePrintable(context, work, conversion)
}

/** STL and 3MF are for printing, where an open or inside-out surface fails later and less clearly. */
function warnIfUnprintable({ warn }: Context, mesh: Mesh): void {
  const problems = surveyMesh(mesh).problems.filter(
    ({ code }) => code !== 'FLOATERS' && code !== 'INNER_VOIDS',
  )
  if (problems.length === 0) return
  const faults = problems.map(({ message }) => message).join(' ')
  warn({
    code: 'NOT_PRINTABLE',
    message: `The mesh may not print. ${faults} --printable makes a solid of it.`,
  })
}

export const paintFilaments: Transform = async (
  work,
  { format, printable, faces, colors: wanted },
  context,
) => {
  if (!printable && (format === 'stl' || format === '3mf')) warnIfUnprintable(context, work.mesh)
  if (wanted === undefined) return work
  const { paintForFilaments } = await import('./filaments/filaments.js')
  const { parts, colors } = await paintForFilaments(
    context,
    work.mesh,
    wanted,
    work.report.printable?.baseMillimetres,
  )
  if (parts.length === 1 && wanted !== 1) {
    const message =
      'The mesh has one colour, so one filament prints all of it. --picture with --paint colours it from a picture.'
    context.warn({ code: 'ONE_COLOR', message })
  }
  const triangles = countTriangles({ parts })
  if (faces !== undefined && triangles > faces) {
    const message = `The borders between filaments take the result to ${count(triangles, 'triangle')}, over the budget of ${faces}.`
    context.warn({ code: 'BUDGET_MISSED', message })
  }
  return withMesh(work, { parts }, { colors })
}

/** A print is judged only at a size that someone has chosen: the file's own, or `height`. */
export const inspectForPrint: Inspector = async ({ mesh, height }) => {
  const survey = surveyMesh(mesh)
  if (!mesh.unit && height === undefined) return factsOf(survey)
  const { findPrintProblems } = await import('./checks.js')
  const toBed = multiply(turnUp(upAxisOf(mesh), 'z'), scaling(millimetresPerUnit(mesh, height)))
  return { ...factsOf(survey), problems: [...survey.problems, ...findPrintProblems(survey, toBed)] }
}
