import type { Pictured } from '../fit/picture.js'
import {
  blur,
  boxOf,
  createRaster,
  distanceTo,
  type Raster,
  valueAt,
  withValues,
} from '../pictures/raster.js'
import { fillDisc, findFaces, MAP_SIDE } from './faces.js'
import type { Mirror } from './mirror.js'
import { ramp } from './ramp.js'

/** Where the far side may look as the near one does. The maps cover the subject's cut, and go from 0 to 1. */
export interface FarSide {
  /** What a mirror may copy. */
  mirrored: Raster
  /** What may be copied straight through, to the back of the same limb or body. */
  through: Raster
  /** The radius of that limb or body, in cells. */
  girth: Raster
}

/** What is seen from its side is long, as a car is, or lopsided and not tall, as a rooster is. */
const PROFILE = { long: 1.3, squat: 0.85, mostBalance: 0.68 }
/** In cells. A part this slender is a leg or a tail, unless it is high enough to be a small head. */
const LIMB = { girth: 6, top: 0.25 }
/** A mirror is evidence of its own, so only a plain face overrules it. */
const PLAIN_FACE = 0.62

/** Whether the picture shows its subject from the side. Mirroring a front view would give it a second face. */
export function isProfile({ coverage }: Pictured): boolean {
  const isInside = (at: number) => coverage.values[at]! >= 0.5
  const box = boxOf(coverage, isInside)
  if (box.width > PROFILE.long * box.height) return true
  if (box.width < PROFILE.squat * box.height) return false
  const balances = [0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65].map((share) => {
    const twice = Math.round(2 * (box.left + share * box.width))
    let [both, all] = [0, 0]
    for (let y = box.top; y < box.top + box.height; y += 4) {
      for (let x = box.left; x < box.left + box.width; x++) {
        if (!isInside(y * coverage.width + x)) continue
        all++
        if (twice >= x && twice - x < coverage.width && isInside(y * coverage.width + twice - x)) both++
      }
    }
    return both / (2 * all - both)
  })
  return Math.max(...balances) < PROFILE.mostBalance
}

function measureGirth({ coverage, gaps }: Pictured): Raster {
  const girth = createRaster(MAP_SIDE, MAP_SIDE)
  const cell = coverage.width / MAP_SIDE
  const covers = (raster: Raster | undefined, at: number) =>
    raster && valueAt(raster, (at % MAP_SIDE) * cell, Math.floor(at / MAP_SIDE) * cell) >= 0.5
  const radii = distanceTo(girth, (at) => !covers(coverage, at) && !covers(gaps, at))
  for (const [at, radius] of radii.entries())
    if (radius > 0) fillDisc(girth, at % MAP_SIDE, Math.floor(at / MAP_SIDE), radius + 1, radius)
  return girth
}

/** Limbs are much the same all round, and so is the body of an animal that stands side on. A face never is. */
export function judgeFarSide(pictured: Pictured, isSideOn: boolean, mirror: Mirror | undefined): FarSide {
  const [faces, girth] = [findFaces(pictured), measureGirth(pictured)]
  const box = boxOf(girth, (at) => girth.values[at]! > 0)
  const isLimb = (at: number) =>
    girth.values[at]! < LIMB.girth && at / MAP_SIDE > box.top + LIMB.top * box.height
  const mapOf = (isAllowed: (at: number) => boolean) => {
    const banned = withValues(
      faces,
      faces.values.map((_, at) => Number(girth.values[at]! > 0 && !isAllowed(at))),
    )
    blur(banned, 2)
    return withValues(
      banned,
      banned.values.map((value) => 1 - ramp(value, 0, 0.8)),
    )
  }
  return {
    mirrored: mapOf((at) => !mirror?.isHeadOn || faces.values[at]! < PLAIN_FACE),
    through: mapOf(
      (at) => faces.values[at] === 0 && ((isSideOn && (mirror?.isHeadOn ?? true)) || isLimb(at)),
    ),
    girth,
  }
}
