import type { Part } from '../mesh.js'
import { boundsOf } from './bounds.js'

/** For each number of ten bits, those bits with two zeros between each and the next. */
const SPREAD = new Uint32Array(1024)
for (let value = 1; value < 1024; value++) SPREAD[value] = (SPREAD[value >> 1]! << 3) | (value & 1)

/** Each triangle's place on a Z-order curve, of three times `bits` bits. Near places are mostly near in space. */
export function placesOnCurve(surface: Part, bits: number): Uint32Array {
  const { positions, indices } = surface
  const { min, size } = boundsOf({ parts: [surface] })
  const [left, bottom, back] = min
  const scale = (2 ** bits - 0.5) / (Math.max(...size) || 1)
  const places = new Uint32Array(indices.length / 3)
  for (let triangle = 0; triangle < places.length; triangle++) {
    const a = indices[triangle * 3]! * 3
    const b = indices[triangle * 3 + 1]! * 3
    const c = indices[triangle * 3 + 2]! * 3
    const x = (positions[a]! + positions[b]! + positions[c]!) / 3 - left
    const y = (positions[a + 1]! + positions[b + 1]! + positions[c + 1]!) / 3 - bottom
    const z = (positions[a + 2]! + positions[b + 2]! + positions[c + 2]!) / 3 - back
    places[triangle] =
      SPREAD[(x * scale) | 0]! | (SPREAD[(y * scale) | 0]! << 1) | (SPREAD[(z * scale) | 0]! << 2)
  }
  return places
}
