import type { Context } from '../../base/context.js'
import { fingerprint } from '../../base/text/digest.js'
import { pickFinishing } from '../../geometry/finishing.js'
import { backendIdentity } from '../../modly/address.js'
import type { Values } from '../../steps/pipeline.js'
import { SOURCES } from '../chain/chain.js'
import type { MakeRequest } from './request.js'
import type { PlacedJob } from './targets.js'

/**
 * How the first release named a job and its first run, so that its files are still skipped and its runs picked up.
 * It knew only a picture, a model, a refiner, a format and `--faces`.
 */
export function earlierNames(
  context: Context,
  { pipeline, targets }: PlacedJob,
  values: Values,
  request: MakeRequest,
) {
  const picture = values.get(SOURCES.input)
  const { faces, ...newer } = pickFinishing(request)
  const [first, ...later] = pipeline.stages
  if (
    !first ||
    later.length > 1 ||
    values.size > 1 ||
    picture?.kind !== 'image' ||
    Object.keys(newer).length > 0
  )
    return undefined

  const [{ out, format }] = targets
  const [generator, refiner] = pipeline.stages.map(({ node, params }) => ({
    modelId: node.id,
    params: params.given,
  }))
  const backend = first.node.usesModly ? backendIdentity(context.settings.apiUrl) : undefined
  const run = { out, backend, modelId: first.node.id, sent: first.params.given, picture: picture.id }
  return {
    job: fingerprint({ picture: picture.id, generator, refiner, format, faces }),
    runKey: (round: number) => `make:${fingerprint({ ...run, round })}`,
  }
}
