import type { Context, Warning } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import type { Finishing } from '../finishing.js'
import type { Mesh } from '../mesh.js'
import { joinParts } from '../shape/join.js'
import { groupEqualPositions, mergePositions } from '../shape/merge-positions.js'
import { isSolid } from '../shape/shells.js'
import { gather, lookUp } from '../shape/vertices.js'
import { simplifyMesh } from '../simplify/budget.js'
import { findProblems } from '../soundness.js'
import { PRINTABLE_STEPS, type PrintableReport } from './options.js'
import { MOST_MOVEMENT, solidsFor } from './solid.js'

/** Gives positions that count as equal the very same numbers, since a slicer may compare them exactly. */
function snapPositions(mesh: Mesh): Mesh {
  const { positions } = joinParts(mesh)
  const { groupOf, firstOf } = groupEqualPositions(positions)
  const snapped = gather(positions, 3, lookUp(firstOf, groupOf))
  let end = 0
  const parts = mesh.parts.map((part) => ({
    ...part,
    positions: snapped.slice(end, (end += part.positions.length)),
  }))
  return { ...mesh, parts }
}

/** Whether a mesh is closed and faces outwards as a slicer will see it, with its equal positions merged. */
function isPrintable(mesh: Mesh): boolean {
  const merged = mergePositions(joinParts(mesh))
  return isSolid(merged) && findProblems(merged).every(({ code }) => code === 'FLOATERS')
}

/** Makes a solid, and simplifies it. The very numbers that will be written are then checked. */
export async function makePrintable(
  context: Context,
  source: Mesh,
  { faces }: Finishing,
): Promise<{ mesh: Mesh; report: PrintableReport }> {
  context.progress({ message: 'Making a solid' })
  for await (const solid of solidsFor(context, source)) {
    const warnings: Warning[] = []
    const quiet = { ...context, warn: (warning: Warning) => void warnings.push(warning) }
    const simplified = await simplifyMesh(quiet, solid.mesh, faces)
    const mesh = snapPositions(simplified)
    if (!isPrintable(mesh)) continue

    const moved = solid.measureMovement(simplified)
    const movedPercent = Number((moved * 100).toFixed(3))
    if (moved > MOST_MOVEMENT && simplified === solid.mesh) {
      const message = `Making a solid closed gaps too narrow to keep, so a twentieth of the visible surface moved by over ${movedPercent}% of the mesh's size.`
      warnings.push({ code: 'SHAPE_DAMAGED', message })
    }
    for (const warning of warnings) context.warn(warning)
    return {
      mesh,
      report: { steps: PRINTABLE_STEPS.filter((step) => solid.steps.includes(step)), movedPercent },
    }
  }
  throw invalid('No closed solid can be made of this mesh, so nothing was written.', {
    field: 'printable',
    reason: 'no_solid',
    hint: 'Look at it with `modly mesh preview`. If you gave --faces, raise it. Without --printable it is converted as it is.',
  })
}
