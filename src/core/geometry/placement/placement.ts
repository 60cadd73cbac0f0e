import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { isAsset } from '../assets/options.js'
import type { Conversion } from '../finishing.js'
import type { MeshFormat } from '../formats.js'
import { AXES, type Axis, type Mesh, MILLIMETRES_PER_UNIT, type Unit, upAxisOf } from '../mesh.js'
import type { Length } from '../option.js'
import { boundsOf } from '../shape/bounds.js'
import { IDENTITY, type Matrix, multiply, rotation, scaling, shifting, turnUp } from '../shape/transform.js'
import { move, type Transform, type Work } from '../work.js'
import { DOUBTFUL_METRES, isForViewers } from './options.js'

/** A generated mesh is about 1 unit long. Modly hands one that is under 5 to a slicer at 50 mm. */
const UNSIZED = { below: 5, millimetres: 50 }

const isForSlicers = (format: MeshFormat) => format === 'stl' || format === '3mf'
const unitOf = (format: MeshFormat): Unit => (isForViewers(format) ? 'meter' : 'millimeter')
const heightOf = (mesh: Mesh) => boundsOf(mesh).size[AXES.indexOf(upAxisOf(mesh))]!

function cannotScale(problem: string, hint: string) {
  return invalid(`The mesh cannot be scaled to that height: ${problem}.`, {
    field: 'height',
    reason: 'cannot_scale',
    hint,
  })
}

/** The factor that gives a mesh a height, in the numbers of `unit`. */
function factorForHeight(mesh: Mesh, height: Length, unit: Unit): number {
  const wanted = typeof height === 'number' ? height : height.millimetres / MILLIMETRES_PER_UNIT[unit]
  const factor = wanted / heightOf(mesh)
  if (!Number.isFinite(factor)) {
    throw cannotScale(
      `it is flat along ${upAxisOf(mesh).toUpperCase()}`,
      'Name its up axis with --input-up, or give no height.',
    )
  }
  const { min, max, size } = boundsOf(mesh)
  if (![...min, ...max, ...size].every((value) => Number.isFinite(Math.fround(value * factor))))
    throw cannotScale('its positions would overflow', 'Give a smaller height.')
  return factor
}

/** How many millimetres one of a mesh's units becomes in a print: by `height`, by its own unit, or by a guess. */
export function millimetresPerUnit(mesh: Mesh, height?: Length): number {
  if (height !== undefined) return factorForHeight(mesh, height, 'millimeter')
  if (mesh.unit) return MILLIMETRES_PER_UNIT[mesh.unit]
  const longest = Math.max(...boundsOf(mesh).size)
  return longest > 0 && longest < UNSIZED.below ? UNSIZED.millimetres / longest : 1
}

/** What to multiply the numbers by, and their unit afterwards, if they have one. */
function chooseScale(
  mesh: Mesh,
  { format, height, asIs, likeModly }: Conversion,
): { factor: number; unit?: Unit } {
  const unit = unitOf(format)
  if (height !== undefined) {
    const isReal = typeof height !== 'number' || isForSlicers(format)
    return { factor: factorForHeight(mesh, height, unit), ...(isReal && { unit }) }
  }
  if (asIs) return { factor: 1, ...((mesh.unit === unit || isForSlicers(format)) && { unit }) }
  if (!mesh.unit && (likeModly || !isForSlicers(format))) return { factor: 1 }
  return { factor: millimetresPerUnit(mesh) / MILLIMETRES_PER_UNIT[unit], unit }
}

function chooseUp(mesh: Mesh, { format, up, asIs, likeModly, printable }: Conversion): Axis {
  if (up) return up
  if (asIs || likeModly) return upAxisOf(mesh)
  if (isForViewers(format)) return 'y'
  return isForSlicers(format) || printable ? 'z' : upAxisOf(mesh)
}

function matrixOfTurns(turns: string): Matrix {
  return turns.split(',').reduce((matrix, turn) => {
    const [axis = '', degrees] = turn.toLowerCase().split('=')
    return multiply(rotation(axis.trim() as Axis, Number(degrees)), matrix)
  }, IDENTITY)
}

export const turnAsAsked: Transform = (work, { turn }) =>
  turn ? move(work, matrixOfTurns(turn), { isUpNamed: true }) : work

function warnIfHuge({ warn }: Context, mesh: Mesh, conversion: Conversion): void {
  const { format, height } = conversion
  if (mesh.unit || !isForViewers(format) || (height === undefined && !isAsset(conversion))) return
  const metres = Number(heightOf(mesh).toPrecision(4))
  if (metres < DOUBTFUL_METRES) return
  warn({
    code: 'SIZE_IN_METRES',
    message: `Viewers and engines read a ${format.toUpperCase()} in metres, so this is ${metres} m tall. Give its real height with a unit, such as --height ${metres}mm or --height ${metres}m.`,
  })
}

/** Gives the mesh the unit and the up axis of the file that it becomes. */
export const setSizeAndAxes: Transform = async (work, conversion, context) => {
  const { mesh } = work
  const { factor, unit } = chooseScale(mesh, conversion)
  const up = chooseUp(mesh, conversion)
  const isUpNamed = mesh.isUpNamed === true || conversion.up !== undefined
  const moved = await move(work, multiply(turnUp(upAxisOf(mesh), up), scaling(factor)), {
    unit,
    up,
    isUpNamed,
  })
  warnIfHuge(context, moved.mesh, conversion)
  const sizeAssumed = !mesh.unit && conversion.height === undefined && factor !== 1
  return sizeAssumed ? { ...moved, report: { ...moved.report, sizeAssumed } } : moved
}

/** Simplifying may have cost some height. A solid is left at the numbers that were checked. */
function restoreHeight(work: Work, { height, format, printable }: Conversion): Promise<Work> | Work {
  if (height === undefined || printable || work.mesh === work.original) return work
  return move(work, scaling(factorForHeight(work.mesh, height, unitOf(format))))
}

/** A mesh that lies far out stays there, if the format has the digits for it and no pivot is asked for. */
function dropOffset(
  work: Work,
  { format, origin, printable }: Conversion,
  { warn }: Context,
): Promise<Work> | Work {
  const { offset } = work.mesh
  const isAsked = origin !== undefined || printable
  if (!offset || (!isAsked && ['glb', 'obj', 'ply'].includes(format))) return work
  if (!isAsked) {
    const place = offset.map((value) => Number(value.toPrecision(12))).join(', ')
    warn({
      code: 'MOVED_TO_ORIGIN',
      message: `The mesh lay at ${place}, where ${format.toUpperCase()} is too coarse for its shape, so it was moved to the origin.`,
    })
  }
  return move(work, IDENTITY, { offset: undefined })
}

/** Sets the pivot, and stands a print on the bed. */
export const setOrigin: Transform = async (given, conversion, context) => {
  const work = await dropOffset(await restoreHeight(given, conversion), conversion, context)
  const { origin, format, asIs, likeModly, printable } = conversion
  if (!origin && !printable && (asIs || likeModly || !isForSlicers(format))) return work
  const { min, size } = boundsOf(work.mesh)
  const translation = AXES.map((axis, at) => {
    if (axis === upAxisOf(work.mesh) && origin !== 'center') return -min[at]!
    return origin ? -(min[at]! + size[at]! / 2) : 0
  })
  return move(work, shifting(translation))
}
