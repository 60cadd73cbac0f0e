import { setImmediate as breathe } from 'node:timers/promises'

import type { Context } from '../context.js'
import { createMaterial, WRAP } from '../mesh/mesh.js'
import { encodeGlb } from '../mesh/write.js'
import { checkParams } from '../params/check.js'
import { defaultParams, readParamSpecs } from '../params/schema.js'
import type { JsonObject } from '../text/json.js'
import { decodePicture } from './decode.js'
import { buildDome } from './dome.js'
import { solveHeights } from './heights.js'
import { INFLATE_MODEL, type InflateParams } from './model.js'
import { traceOutline } from './outline.js'
import { buildSolid } from './solid.js'
import { findSubject } from './subject.js'
import { paintTexture } from './texture.js'

/** A run may have skipped its checks, and this model cannot work with a value out of range. */
function readParams(context: Context, given: JsonObject): InflateParams {
  const specs = readParamSpecs(INFLATE_MODEL.params_schema)
  const params = defaultParams(specs)
  for (const { id } of specs) params[id] = given[id] ?? params[id]
  checkParams(context, specs, params)
  return params as InflateParams
}

/** Turns a picture into a closed, rounded, textured solid, as the bytes of a GLB. */
export async function inflatePicture(
  context: Context,
  request: { image: Buffer; params?: JsonObject | undefined },
): Promise<Buffer> {
  const params = readParams(context, request.params ?? {})
  const begin = (percent: number, message: string) => {
    context.progress({ percent, message })
    return breathe(undefined, { signal: context.signal })
  }

  await begin(5, 'Finding the subject')
  const subject = findSubject(context, await decodePicture(request.image), params)

  await begin(35, 'Inflating')
  const outline = traceOutline(subject, params.resolution)
  const dome = buildDome(outline, solveHeights(outline))
  const { width, height } = subject.pixels
  const solid = buildSolid(dome, params.thickness, {
    width: width / outline.cell,
    height: height / outline.cell,
  })

  await begin(80, 'Texturing')
  const image = { bytes: await paintTexture(subject), mimeType: 'image/png' } as const
  const baseColor = { image, sampler: { wrapS: WRAP.clamp, wrapT: WRAP.clamp } }
  const material = createMaterial({ name: 'picture', roughness: 0.6, textures: { baseColor } })
  return encodeGlb({ parts: [{ ...solid, name: 'inflated', material }] })
}
