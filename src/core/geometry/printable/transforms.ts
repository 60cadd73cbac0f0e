import type { Context } from '../../base/context.js'
import type { Inspector } from '../inspect.js'
import type { Mesh } from '../mesh.js'
import { joinParts } from '../shape/join.js'
import { surfaceArea } from '../shape/measure.js'
import { mergePositions } from '../shape/merge-positions.js'
import { enclosedVolume } from '../shape/shells.js'
import { countComponents, isWatertight } from '../shape/topology.js'
import { findProblems } from '../soundness.js'
import { type Transform, withMesh } from '../work.js'

export const makeSolid: Transform = async (work, conversion, context) => {
  if (!conversion.printable) return work
  const { makePrintable } = await import('./printable.js')
  const { mesh, report } = await makePrintable(context, work.mesh, conversion)
  return withMesh(work, mesh, { printable: report })
}

/** STL and 3MF are for printing, where an open or inside-out surface fails later and less clearly. */
function warnIfUnprintable({ warn }: Context, mesh: Mesh): void {
  const problems = findProblems(mergePositions(joinParts(mesh))).filter(
    ({ code }) => code !== 'FLOATERS' && code !== 'INNER_VOIDS',
  )
  if (problems.length === 0) return
  const faults = problems.map(({ message }) => message).join(' ')
  warn({
    code: 'NOT_PRINTABLE',
    message: `The mesh may not print. ${faults} --printable makes a solid of it.`,
  })
}

export const paintFilaments: Transform = (work, { format, printable }, context) => {
  if (!printable && (format === 'stl' || format === '3mf')) warnIfUnprintable(context, work.mesh)
  return work
}

export function describeSurface(mesh: Mesh) {
  const surface = mergePositions(joinParts(mesh))
  const watertight = isWatertight(surface)
  return {
    surfaceArea: surfaceArea(surface),
    volume: watertight ? enclosedVolume(surface) : null,
    watertight,
    components: countComponents(surface),
    problems: findProblems(surface),
  }
}

export const inspectForPrint: Inspector = ({ mesh }) => describeSurface(mesh)
