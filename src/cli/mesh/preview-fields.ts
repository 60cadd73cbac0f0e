import * as z from 'zod'

import { readView, SIDES } from '../../core/geometry/preview/sides.js'
import type { Framing } from '../../core/geometry/preview/views.js'

const MOST_VIEWS = 16
const SIDE_NAMES = Object.keys(SIDES).join(', ')

const readViews = (list: string) => list.split(',').map(readView)
const readPoint = (pair: string) => pair.split(',').map((word) => (word.trim() ? Number(word) : NaN))

/** The flags that aim a preview's camera. */
export const framingFields = {
  views: z
    .string()
    .refine((list) => readViews(list).length <= MOST_VIEWS && readViews(list).every(Boolean), {
      error: `must be up to ${MOST_VIEWS} of ${SIDE_NAMES} and yaw:pitch, such as front,top,30:15`,
    })
    .optional()
    .describe(`Such as front,top,30:15. Each is ${SIDE_NAMES} or yaw:pitch in degrees.`),
  zoom: z.number().min(0.25).max(64).optional().describe('Magnify this many times.'),
  at: z
    .string()
    .refine(
      (pair) => readPoint(pair).length === 2 && readPoint(pair).every((share) => share >= 0 && share <= 1),
      {
        error: 'must be x,y from 0 to 1, such as 0.5,0.2',
      },
    )
    .optional()
    .describe('The point of the view to zoom on, as x,y from 0,0 at its top left to 1,1.'),
}

export function framingOf({ views, zoom, at }: z.output<z.ZodObject<typeof framingFields>>): Framing {
  return {
    ...(views !== undefined && { views: readViews(views).filter((view) => view !== undefined) }),
    ...(zoom !== undefined && { zoom }),
    ...(at !== undefined && { at: readPoint(at) as [number, number] }),
  }
}
