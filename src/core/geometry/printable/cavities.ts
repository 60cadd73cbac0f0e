import type { Vector } from '../mesh.js'

/*
 * What is inside a surface that has holes? A ball is rolled over it from outside. Of the spaces that the ball cannot
 * enter, those with a mouth that is small against their walls are inside: that behind a pinhole, or between two skins.
 * A cup or a crease has a wide mouth, and stays. This needs neither closed edges nor triangles that face the right way.
 */

/** The balls' radii in cells. The small one goes first, since it leaves less of the creases beside a hole filled. */
const RADII = [4, 13]
/** A space is inside if its mouth has less than this share of the area of its walls. */
const WIDEST_MOUTH = 0.05
/** How many free nodes the grid needs around the solid ones. */
export const ROOM_AROUND = Math.max(...RADII) + 1

const [FREE, SOLID, NEAR, OUTSIDE, SEEN] = [0, 1, 2, 3, 4]

/** Fills a grid of 0 and 1, with x running fastest, wherever it is inside its own 1s. */
export function fillCavities(states: Uint8Array, nodes: Vector): void {
  // A step off one side of the grid lands on the opposite side, and all sides are outside.
  const steps = Int32Array.from([1, nodes[0], nodes[0] * nodes[1]].flatMap((step) => [step, -step]))
  const queue = new Uint32Array(states.length)

  /** Spreads `to` from the queue's first nodes over those that are `from`. It gives how many are then in the queue. */
  function spread(queued: number, from: number, to: number, rounds = Infinity): number {
    let end = queued
    for (let round = 0, at = 0; round < rounds && at < end; round++) {
      for (const last = end; at < last; at++) {
        for (let side = 0; side < 6; side++) {
          const next = queue[at]! + steps[side]!
          if (next < 0 || next >= states.length || states[next] !== from) continue
          states[next] = to
          queue[end++] = next
        }
      }
    }
    return end
  }

  function enqueueAll(state: number): number {
    let end = 0
    for (let node = 0; node < states.length; node++) if (states[node] === state) queue[end++] = node
    return end
  }

  function fillIfEnclosed(seed: number): void {
    states[(queue[0] = seed)] = SEEN
    const size = spread(1, FREE, SEEN)
    const facing = [0, 0, 0, 0, 0]
    for (let at = 0; at < size; at++)
      for (let side = 0; side < 6; side++) facing[states[queue[at]! + steps[side]!] ?? OUTSIDE]!++
    if (facing[OUTSIDE]! > facing[SOLID]! * WIDEST_MOUTH) return
    for (let at = 0; at < size; at++) states[queue[at]!] = SOLID
  }

  for (const radius of RADII) {
    spread(enqueueAll(SOLID), FREE, NEAR, radius)
    states[(queue[0] = 0)] = OUTSIDE
    spread(spread(1, FREE, OUTSIDE), NEAR, OUTSIDE, radius)
    for (let node = 0; node < states.length; node++) if (states[node] === NEAR) states[node] = FREE
    for (let node = states.indexOf(FREE); node >= 0; node = states.indexOf(FREE, node)) fillIfEnclosed(node)
    for (let node = 0; node < states.length; node++) if (states[node] !== SOLID) states[node] = FREE
  }
}
