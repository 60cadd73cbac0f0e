import type { Context, Warning } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import type { Finishing } from '../finishing.js'
import { countVertices, type Mesh, type Part, upAxisOf } from '../mesh.js'
import { millimetresPerUnit } from '../placement/placement.js'
import { boundsOf } from '../shape/bounds.js'
import { joinParts } from '../shape/join.js'
import { groupEqualPositions } from '../shape/merge-positions.js'
import { compose, invert, multiply, placeCopies, scaling, turnUp } from '../shape/transform.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { filterTriangles } from '../shape/triangles.js'
import { gather, lookUp } from '../shape/vertices.js'
import { simplifyMesh } from '../simplify/budget.js'
import { surveySurface } from '../soundness.js'
import { move, withMesh, type Work } from '../work.js'
import { findTilt, restsWell } from './footing.js'
import { MOST_MOVEMENT } from './movement.js'
import { baseRuleOf, PRINTABLE_STEPS, wallOf } from './options.js'
import { paint } from './paint.js'
import { MOST_SHRINKING, prepare } from './prepare.js'
import { type Reference, referenceFor, type Solid, solidsFor } from './solid.js'
import { centreOf } from './stance.js'

const percentOf = (share: number) => Number((share * 100).toFixed(3))

/**
 * Gives positions that count as equal the very same numbers, since a slicer may compare them exactly, and drops the
 * triangles that this leaves without area. `merged` is the surface as a slicer will then see it.
 */
function snapPositions(mesh: Mesh): { mesh: Mesh; merged: Part } {
  const { positions, indices } = joinParts(mesh)
  const { groupOf, firstOf } = groupEqualPositions(positions)
  const merged = { positions: gather(positions, 3, firstOf), indices: lookUp(groupOf, indices) }
  let end = 0
  const parts = mesh.parts.map((part) => {
    const groups = groupOf.subarray(end, (end += part.positions.length / 3))
    const groupAt = (corner: number) => groups[part.indices[corner]!]
    return filterTriangles({ ...part, positions: gather(merged.positions, 3, groups) }, (triangle) => {
      const first = groupAt(triangle * 3)
      const second = groupAt(triangle * 3 + 1)
      const third = groupAt(triangle * 3 + 2)
      return first !== second && second !== third && third !== first
    })
  })
  return { mesh: { ...mesh, parts: parts.filter((part) => part.indices.length > 0) }, merged }
}

function isPrintable(merged: Part): boolean {
  const { watertight, problems } = surveySurface(merged)
  return watertight && problems.every(({ code }) => code === 'FLOATERS')
}

/** The factor that brings a changed mesh back to the size that it was given, if it was given one. */
function sizeKeeperFor({ mesh, report }: Work, { height }: Finishing) {
  if (height === undefined && !report.sizeAssumed) return undefined
  const sizeOf = (parts: Part[]) => {
    const { size } = boundsOf({ parts })
    return height === undefined ? Math.max(...size) : size[2]
  }
  const wanted = sizeOf(mesh.parts)
  return (parts: Part[]) => wanted / sizeOf(parts)
}

/** Sets the solid on its feet, and the work along with it. */
async function level(work: Work, source: Reference, solid: Solid, finishing: Finishing) {
  const centre = centreOf(solid.shape)
  const isResting = restsWell(solid.shape, centre)
  const tilt = isResting ? undefined : await findTilt(solid.shape, centre)
  if (!tilt) return { work, source, solid, centre, isResting }

  const factor = sizeKeeperFor(work, finishing)?.([placeCopies(solid.shape, [tilt])]) ?? 1
  const matrix = multiply(scaling(factor), tilt)
  const shape = placeCopies(solid.shape, [matrix])
  const moved = await move(work, matrix)
  const turnedCentre = centreOf(shape)
  return {
    work: moved,
    source: referenceFor(moved.mesh),
    solid: { ...solid, shape, tree: new TriangleTree(shape), steps: [...solid.steps, 'levelled' as const] },
    centre: turnedCentre,
    isResting: restsWell(shape, turnedCentre),
  }
}

/** The work with a solid made ready for the bed in place of its mesh, or undefined if that cannot be done. */
async function finishSolid(
  context: Context,
  given: Work,
  reference: Reference,
  made: Solid,
  finishing: Finishing,
) {
  const { work, source, solid, centre, isResting } = await level(given, reference, made, finishing)
  const keepSize = sizeKeeperFor(given, finishing)
  const prepared = await prepare(solid.shape, solid.tree, {
    wall: wallOf(finishing),
    base: baseRuleOf(finishing),
    centre,
    restsWell: isResting,
    keepsSize: keepSize !== undefined,
    signal: context.signal,
  })
  if (!prepared) return undefined

  const { shape, stands, baseHeight } = prepared
  const steps = PRINTABLE_STEPS.filter((step) => solid.steps.includes(step) || prepared.steps.includes(step))
  const isReshaped = steps.some((step) => step !== 'levelled')
  const painted = isReshaped ? await paint(shape, source.mesh, source.tree) : source.mesh
  const mesh = await simplifyMesh(context, painted, finishing.faces)
  const moved = mesh === source.mesh ? 0 : source.measure(new TriangleTree(joinParts(mesh)))(0.95)

  const wanted = keepSize?.(mesh.parts) ?? 1
  const factor = Math.max(wanted, 1 / MOST_SHRINKING)
  if (factor > wanted) {
    const message = `Walls of ${wallOf(finishing)} mm do not fit in that size, so the print is ${Math.round((factor / wanted - 1) * 100)}% larger. Give a larger --height or a smaller --wall.`
    context.warn({ code: 'SIZE_MISSED', message })
  }
  const onBed = multiply(scaling(factor), compose({ translation: [0, 0, -boundsOf(mesh).min[2]] }))
  const printable = {
    steps,
    movedPercent: percentOf(moved),
    stands,
    ...(baseHeight && { baseMillimetres: Number((baseHeight * factor).toFixed(2)) }),
  }
  return move(withMesh(work, mesh, { printable }), onBed)
}

function warnOfResult({ warn }: Context, { moved }: Solid, { report }: Work): void {
  if (moved > MOST_MOVEMENT) {
    const message = `Making a solid closed gaps too narrow to keep, so a twentieth of the visible surface moved by over ${percentOf(moved)}% of the mesh's size.`
    warn({ code: 'SHAPE_DAMAGED', message })
  }
  if (!report.printable!.stands)
    warn({
      code: 'WILL_TOPPLE',
      message: 'The print will not stand by itself. --base adds a base on which it does.',
    })
}

/** Makes a solid that slices and stands, and simplifies it. The very numbers that will be written are then checked. */
export async function makePrintable(context: Context, given: Work, finishing: Finishing): Promise<Work> {
  context.progress({ message: 'Making a solid' })
  const toBed = multiply(turnUp(upAxisOf(given.mesh), 'z'), scaling(millimetresPerUnit(given.mesh)))
  const work = await move(withMesh(given, given.mesh), toBed)
  const source = referenceFor(work.mesh)
  for await (const solid of solidsFor(context, source, wallOf(finishing))) {
    const warnings: Warning[] = []
    const quiet = { ...context, warn: (warning: Warning) => void warnings.push(warning) }
    const finished = await finishSolid(quiet, work, source, solid, finishing)
    if (!finished) continue
    const back = await move(finished, invert(toBed)!)
    const isAsSurveyed = back.report.printable!.steps.length === 0 && finishing.faces === undefined
    const isMerged = isAsSurveyed && countVertices(back.mesh) * 3 === solid.shape.positions.length
    const { mesh, merged } = isMerged ? { mesh: back.mesh, merged: solid.shape } : snapPositions(back.mesh)
    if (!isAsSurveyed && !isPrintable(merged)) continue

    for (const warning of warnings) context.warn(warning)
    warnOfResult(context, solid, back)
    return withMesh(back, mesh)
  }
  throw invalid('No closed solid can be made of this mesh, so nothing was written.', {
    field: 'printable',
    reason: 'no_solid',
    hint: 'Look at it with `modly mesh preview`. If you gave --faces, raise it. Without --printable it is converted as it is.',
  })
}
