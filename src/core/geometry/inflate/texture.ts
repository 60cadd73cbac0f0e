import sharp from 'sharp'

import { neighbourSteps } from '../pictures/raster.js'
import { BLENDED_EDGE, type Subject } from '../pictures/subject.js'

const LONGEST_SIDE = 1024
/** Below this span, the pixels along the edge are too much of the picture to give up. */
const SPAN_PER_TRIMMED_PIXEL = 64

const [UNKNOWN, QUEUED, KNOWN] = [0, 1, 2]

/** Marks, above 0, the pixels that have no background in their colour: those well inside, and the middle of thin parts. */
export function findPurePixels({ pixels: { width, rgba }, depth, span }: Subject): Uint8Array {
  const steps = neighbourSteps(width)
  const trim = Math.min(BLENDED_EDGE, span / SPAN_PER_TRIMMED_PIXEL)
  const states = new Uint8Array(depth.length)
  for (let i = 0; i < depth.length; i++) {
    const inside = depth[i]!
    if (inside === 0 || rgba[i * 4 + 3] === 0) continue
    if (inside > trim || steps.every((step) => depth[i + step]! <= inside)) states[i] = KNOWN
  }
  return states
}

/** Grows the subject's colours outward, ring by ring. The sides of the solid take their colour from its very edge. */
function bleedOutward(subject: Subject): Uint8Array {
  const { width } = subject.pixels
  const rgba = subject.pixels.rgba.slice()
  const states = findPurePixels(subject)
  const steps = neighbourSteps(width)

  const queueAround = (i: number, ring: number[]) => {
    for (const step of steps) {
      // A step off the side lands in the empty margin opposite, which nothing is textured with.
      if (states[i + step] !== UNKNOWN) continue
      states[i + step] = QUEUED
      ring.push(i + step)
    }
  }
  const blend = (i: number) => {
    let [red, green, blue, known] = [0, 0, 0, 0]
    for (const step of steps) {
      if (states[i + step] !== KNOWN) continue
      red += rgba[(i + step) * 4]!
      green += rgba[(i + step) * 4 + 1]!
      blue += rgba[(i + step) * 4 + 2]!
      known++
    }
    rgba[i * 4] = Math.round(red / known)
    rgba[i * 4 + 1] = Math.round(green / known)
    rgba[i * 4 + 2] = Math.round(blue / known)
  }

  let ring: number[] = []
  for (let i = 0; i < states.length; i++) if (states[i] === KNOWN) queueAround(i, ring)
  while (ring.length > 0) {
    const next: number[] = []
    for (const i of ring) blend(i)
    for (const i of ring) states[i] = KNOWN
    for (const i of ring) queueAround(i, next)
    ring = next
  }
  for (let i = 3; i < rgba.length; i += 4) rgba[i] = 255
  return rgba
}

/** The subject as an opaque PNG without any of its background. */
export function paintTexture(subject: Subject): Promise<Buffer> {
  const { width, height } = subject.pixels
  return sharp(bleedOutward(subject), { raw: { width, height, channels: 4 } })
    .removeAlpha()
    .resize(LONGEST_SIDE, LONGEST_SIDE, { fit: 'inside', withoutEnlargement: true })
    .png()
    .toBuffer()
}
