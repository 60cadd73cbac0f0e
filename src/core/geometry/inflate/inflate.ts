import { setImmediate as breathe } from 'node:timers/promises'

import sharp from 'sharp'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { createMaterial, WRAP } from '../mesh.js'
import { toPixels } from '../pictures/decode.js'
import { findSubject, type Subject, withoutBackground } from '../pictures/subject.js'
import { encodeGlb } from '../write.js'
import { buildDome } from './dome.js'
import { solveHeights } from './heights.js'
import { traceOutline } from './outline.js'
import { buildSolid } from './solid.js'

export type InflateParams = Record<'resolution' | 'thickness' | 'tolerance', number>

const TEXTURE_SIDE = 1024

/** The sides of the solid take their colour from the subject's very edge, so no background may be left there. */
function textureOf(subject: Subject): Promise<Buffer> {
  const { width, height } = subject.pixels
  return sharp(withoutBackground(subject), { raw: { width, height, channels: 4 } })
    .removeAlpha()
    .resize(TEXTURE_SIDE, TEXTURE_SIDE, { fit: 'inside', withoutEnlargement: true })
    .png({ adaptiveFiltering: true })
    .toBuffer()
}

/** Turns a picture into a closed, rounded, textured solid, as the bytes of a GLB. */
export async function inflatePicture(
  context: Context,
  { image: picture, params }: { image: Buffer; params: InflateParams },
): Promise<Buffer> {
  const begin = (percent: number, message: string) => {
    context.progress({ percent, message })
    return breathe(undefined, { signal: context.signal })
  }

  await begin(5, 'Finding the subject')
  const upright = sharp(picture, { limitInputPixels: LIMITS.imagePixels, failOn: 'error' }).autoOrient()
  const subject = findSubject(await toPixels(upright), params.tolerance, ({ width, height }) => {
    // Room for thin parts to be widened, and for the outermost grid nodes to stay outside.
    const margin = Math.ceil(3 * Math.max(1, Math.max(width, height) / params.resolution)) + 1
    return { width: width + 2 * margin, height: height + 2 * margin }
  })
  if (!subject) {
    throw invalid('The picture has no subject: nothing in it stands out from its background.', {
      field: 'image',
      reason: 'no_subject',
      hint: 'Use a picture of one thing on a transparent or plain background. For a faint one, lower the `tolerance` param.',
    })
  }
  if (subject.background === 'busy') {
    context.warn({
      code: 'BUSY_BACKGROUND',
      message:
        "The picture's border is not one plain colour, so some background may be inflated too. Remove the background first.",
    })
  }

  await begin(35, 'Inflating')
  const outline = traceOutline(subject, params.resolution)
  const dome = buildDome(outline, solveHeights(outline))
  const { width, height } = subject.pixels
  const solid = buildSolid(dome, params.thickness, {
    width: width / outline.cell,
    height: height / outline.cell,
  })

  await begin(80, 'Texturing')
  const image = { bytes: await textureOf(subject), mimeType: 'image/png' } as const
  const baseColor = { image, sampler: { wrapS: WRAP.clamp, wrapT: WRAP.clamp } }
  const material = createMaterial({ name: 'picture', roughness: 0.6, textures: { baseColor } })
  return encodeGlb({ parts: [{ ...solid, name: 'inflated', material }] })
}
