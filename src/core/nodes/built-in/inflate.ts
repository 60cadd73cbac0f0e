import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { type InflateParams, inflatePicture } from '../../geometry/inflate/inflate.js'
import { workspaceUrl } from '../../modly/workspace-path.js'
import { outputWorkspaceDir } from '../../modly/workspace.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import type { JsonObject } from '../../base/text/json.js'
import { checkParams } from '../params/check.js'
import { defaultParams, readParamSpecs } from '../params/schema.js'
import { INFLATE_MODEL } from './inflate-model.js'

/** A run may have skipped its checks, and this model cannot work with a value out of range. */
export function readInflateParams(given: JsonObject): InflateParams {
  const specs = readParamSpecs(INFLATE_MODEL.params_schema)
  const params = defaultParams(specs)
  for (const { id } of specs) params[id] = given[id] ?? params[id]
  checkParams(specs, params)
  return params as InflateParams
}

/** Runs the built-in model, and gives the end of the run as Modly would. */
export async function generateBuiltIn(
  context: Context,
  { id, image, params }: { id: string; image: Buffer; params: JsonObject },
): Promise<JsonObject> {
  const glb = await inflatePicture(context, { image, params: readInflateParams(params) })
  const path = `Default/${id.replace('local', 'inflate')}.glb`
  await writeAtomically(join(await outputWorkspaceDir(context), path), glb, { replace: false })
  return { status: 'done', output_url: workspaceUrl(path), scene_candidate: { workspace_path: path } }
}
