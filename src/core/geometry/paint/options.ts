import type { Finishing, Prospect } from '../finishing.js'

export const paintOptions = {}

export const paintReport = {}

/** What fitting leaves on the work for painting. */
export interface PaintState {
  camera?: unknown
}

export function checkPaint(_finishing: Finishing, _prospect: Prospect): void {}

/** What `mesh inspect` gains from a picture, and the codes of the problems that it finds. */
export const paintFacts = {}
export const PAINT_PROBLEMS = [] as const
