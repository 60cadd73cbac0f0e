import * as z from 'zod'

import { invalid } from '../../base/errors.js'
import type { Finishing, Prospect } from '../finishing.js'
import { option } from '../option.js'
import type { Camera } from '../preview/camera.js'

export const paintOptions = {
  paint: option(z.boolean(), {
    help: "Colour the mesh from its picture, and from each --view. What no picture shows is guessed. It replaces the mesh's own colours.",
    brief: 'Colour it from its picture.',
  }),
  noPaint: option(z.boolean(), {
    help: 'Leave a mesh without colour as it is, where --for or --colors would paint it.',
    brief: '',
  }),
}

export const UPS = ['y', 'z', 'x', '-y', '-z', '-x'] as const
export type Up = (typeof UPS)[number]

/** The camera that saw the picture, in the axes of the mesh as it was read. */
const fit = z.object({
  /** The intersection over union of the mesh's outline and the subject's. */
  match: z.number(),
  up: z.enum(UPS),
  /** In degrees, as `mesh preview --views` takes them. */
  yaw: z.number(),
  pitch: z.number(),
})
export type FitReport = z.output<typeof fit>

export const paintReport = {
  fit: fit.optional(),
  /** How much of the outer surface a picture showed. The rest is guessed. */
  paint: z.object({ seenPercent: z.number() }).optional(),
}

/** What fitting leaves on the work for painting. */
export interface PaintState {
  /** For a mesh that is to be painted, the picture's camera, in the input's numbers. */
  paintFrom?: Camera | undefined
}

export function checkPaint({ paint, noPaint }: Finishing, { format, hasPicture }: Prospect): void {
  if (!paint) return
  const refuse = (message: string, reason: string, hint: string) =>
    invalid(message, { field: 'paint', reason, hint })
  if (noPaint)
    throw refuse('--paint and --no-paint contradict each other.', 'conflicting_flags', 'Give one of them.')
  if (!hasPicture)
    throw refuse(
      '--paint needs the picture that the mesh was made from.',
      'no_picture',
      'Name it with --picture, or in `make` give a picture as the input.',
    )
  if (format === 'stl')
    throw refuse(
      'An STL cannot hold the colours of --paint.',
      'format_has_no_colour',
      'Save a GLB or a 3MF, or leave out --paint.',
    )
}

/** What `mesh inspect` gains from a picture, and the codes of the problems that it finds. */
export const paintFacts = { fit: paintReport.fit }
export const PAINT_PROBLEMS = ['OUTLINE_MISMATCH', 'FLAT', 'BACKDROP', 'TORN'] as const
