import type { Angles } from './camera.js'

/* How a view is named. This loads with the command line, so it holds no geometry. */

/** A side is named as one sees it from the front: `left` is drawn by a camera on the viewer's left. */
export const SIDES = {
  front: { yaw: 0, pitch: 0 },
  angled: { yaw: 32, pitch: 22 },
  left: { yaw: -90, pitch: 0 },
  right: { yaw: 90, pitch: 0 },
  back: { yaw: 180, pitch: 0 },
  top: { yaw: 0, pitch: 90 },
  bottom: { yaw: 0, pitch: -90 },
} satisfies Record<string, Angles>

export type View = keyof typeof SIDES | Angles

/** The angled view shows the top and the side that the others do not. */
export const DEFAULT_VIEWS: View[] = ['front', 'angled', 'left', 'back']

export const anglesOf = (view: View): Angles => (typeof view === 'string' ? SIDES[view] : view)

/** Reads a side's name, or `yaw:pitch` in degrees. */
export function readView(word: string): View | undefined {
  const name = word.trim().toLowerCase()
  if (name === 'side') return 'left'
  if (Object.hasOwn(SIDES, name)) return name as View
  const [, yaw, pitch] = /^([+-]?\d{1,3}(?:\.\d+)?):([+-]?\d+(?:\.\d+)?)$/.exec(name) ?? []
  return Math.abs(Number(pitch)) <= 90 ? { yaw: Number(yaw), pitch: Number(pitch) } : undefined
}
