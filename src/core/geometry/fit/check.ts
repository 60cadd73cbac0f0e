import type { Sharp } from 'sharp'

import type { Context } from '../../base/context.js'
import { type Mesh, upAxisOf } from '../mesh.js'
import type { FitReport, PAINT_PROBLEMS } from '../paint/options.js'
import { openPicture } from '../pictures/read-image.js'
import { readMesh } from '../read.js'
import { joinParts } from '../shape/join.js'
import { isIdentity, type Matrix } from '../shape/transform.js'
import { dot } from '../shape/vectors.js'
import { alignByDetail } from './align.js'
import {
  convexity,
  measureFlatness,
  measureTearing,
  outlineGap,
  shareOutside,
  splitOffSheets,
} from './faults.js'
import { type Fit, fitCamera } from './fit.js'
import { keptSighting } from './kept.js'
import { findPictured, FITTING_SIDE, type Pictured } from './picture.js'
import { uprighting } from './pose.js'

export interface Problem {
  code: (typeof PAINT_PROBLEMS)[number]
  message: string
}

/** A mesh, as it compares with its picture. */
export interface Sighting {
  fit: Pick<Fit, 'match' | 'pose' | 'camera'>
  /** Whether the camera is the picture's, and not just the best of many wrong ones. */
  isClear: boolean
  /** Whether it is that, or misses so narrowly that colours would still land about right. */
  isNear: boolean
  problems: Problem[]
}

/** The mean gap between the outlines that is let pass: more where the edges inside them agree. */
const GAP = { most: 0.015, perDetail: 0.02, chanceDetail: 0.1 }
const LEAST_MATCH = 0.5
const NEAR_MISS = 1.25
/** A card is no thicker than this share of its width, and has this share of its surface on its two faces. */
const CARD = { thickness: 0.08, share: 0.7 }
/** A coin or a plaque has a convex outline, which its mesh follows closely. */
const COIN = { convexity: 0.95, match: 0.93 }
/** A camera this far round, as a cosine, would have shown any thickness. */
const EDGE_ON = 0.7
const MOST_SHEET_OUTSIDE = 0.25
const TORN = { openness: 20, scraps: 0.6 }

const percent = (share: number) => `${Math.round(share * 100)}%`

/** How far the outlines are apart, where 1 is the most that passes. */
export function misfitOf(fit: Fit, pictured: Pictured): number {
  const most = GAP.most + GAP.perDetail * Math.max(0, fit.detail - GAP.chanceDetail)
  return fit.match < LEAST_MATCH ? Infinity : outlineGap(fit, pictured) / most
}

function findFlat(fit: Fit, isClear: boolean, pictured: Pictured): Problem | undefined {
  const { normal, share, thickness } = measureFlatness(fit.standIn)
  if (!(thickness < CARD.thickness && share > CARD.share)) return undefined
  const isCoin = fit.match > COIN.match && convexity(pictured) > COIN.convexity
  const isShownThin = fit.match > COIN.match && Math.abs(dot(normal, fit.camera.toward)) < EDGE_ON
  if (isClear && (isCoin || isShownThin)) return undefined
  return {
    code: 'FLAT',
    message: `The mesh is a flat card: its thickness is ${percent(thickness)} of its width.`,
  }
}

function findTorn(mesh: Mesh): Problem | undefined {
  const { openness, scraps } = measureTearing(joinParts(mesh))
  if (scraps > TORN.scraps) return { code: 'TORN', message: `${percent(scraps)} of the mesh is in shreds.` }
  return openness > TORN.openness
    ? { code: 'TORN', message: 'The mesh is torn: it has open edges all over.' }
    : undefined
}

/** The fit of the mesh without its floor or wall, if it has one that the subject has not. */
async function fitWithoutBackdrop(
  context: Context,
  mesh: Mesh,
  whole: { fit: Fit; isClear: boolean },
  pictured: Pictured,
) {
  const split = splitOffSheets(whole.fit.standIn)
  if (!split) return undefined
  const sticksOut = (fit: Fit) => shareOutside(split.sheets, fit, pictured) > MOST_SHEET_OUTSIDE
  if (whole.isClear && !sticksOut(whole.fit)) return undefined
  const fit = await fitCamera(context, { ...mesh, parts: [split.rest] }, pictured)
  return misfitOf(fit, pictured) <= 1 && sticksOut(fit) ? fit : undefined
}

/** Fits a camera and runs the checks. Undefined for a picture that has no clear subject. */
export async function compareWithPicture(
  context: Context,
  mesh: Mesh,
  picture: Sharp,
): Promise<Sighting | undefined> {
  const pictured = await findPictured(picture, FITTING_SIDE)
  if (!pictured) return undefined
  const fit = await fitCamera(context, mesh, pictured)
  const misfit = misfitOf(fit, pictured)
  const [isClear, isNear] = [misfit <= 1, misfit <= NEAR_MISS]
  const problems = [findFlat(fit, isClear, pictured) ?? [], findTorn(mesh) ?? []].flat()

  const figure = await fitWithoutBackdrop(context, mesh, { fit, isClear }, pictured)
  if (figure) {
    problems.push({
      code: 'BACKDROP',
      message: "The mesh has a floor or a wall that the picture's subject has not.",
    })
    return { fit: figure, isClear: true, isNear: true, problems }
  }
  if (!isClear) {
    const message = `The mesh has the outline of the picture's subject from no side. At best they overlap by ${percent(fit.match)}.`
    problems.push({ code: 'OUTLINE_MISMATCH', message })
  }
  return { fit: isNear ? await alignByDetail(context, mesh, pictured, fit) : fit, isClear, isNear, problems }
}

/** As `compareWithPicture`, for a picture's file. The same pair is compared only once. */
export async function sightingOf(context: Context, mesh: Mesh, picture: string) {
  const image = await openPicture(picture, 'picture')
  return keptSighting(context, mesh, picture, async () => {
    const sighting = await compareWithPicture(context, mesh, image)
    if (!sighting) return undefined
    const { match, pose, camera } = sighting.fit
    return { ...sighting, fit: { match, pose, camera } }
  })
}

export function reportFit({ match, pose: { up, yaw, pitch } }: Sighting['fit']): FitReport {
  const rounded = Math.round(yaw) + 0
  return {
    match: Number(match.toFixed(3)),
    up,
    yaw: rounded === -180 ? 180 : rounded,
    pitch: Math.round(pitch) + 0,
  }
}

/** The quarter turns that a clear fit asks for, if any. An up axis that the file or the user has named stays. */
export function turnFor(mesh: Mesh, { isClear, fit: { pose } }: Sighting): Matrix | undefined {
  const up = upAxisOf(mesh)
  if (!isClear || (mesh.isUpNamed && pose.up !== up)) return undefined
  const turn = uprighting(pose, up)
  return isIdentity(turn) ? undefined : turn
}

/** The verdict on a mesh, as plain data. A picture that has no clear subject gives no `fit` and no problems. */
export async function checkMesh(
  context: Context,
  { file, mesh: given, picture }: { file: string; mesh?: Mesh; picture: string },
): Promise<{ fit?: FitReport; problems: Problem[]; needsTurning?: boolean }> {
  const mesh = given ?? (await readMesh(file, { signal: context.signal }))
  const sighting = await sightingOf(context, mesh, picture)
  if (!sighting) return { problems: [] }
  const { fit, problems } = sighting
  return { fit: reportFit(fit), problems, needsTurning: turnFor(mesh, sighting) !== undefined }
}
