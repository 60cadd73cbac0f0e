import { join } from 'node:path'

import type { Context } from '../context.js'
import { inflatePicture } from '../inflate/inflate.js'
import { workspaceUrl } from '../modly/workspace-path.js'
import { outputWorkspaceDir } from '../modly/workspace.js'
import { writeAtomically } from '../system/atomic-write.js'
import type { JsonObject } from '../text/json.js'

/** Runs the built-in model, and gives the end of the run as Modly would. */
export async function generateBuiltIn(
  context: Context,
  { id, image, params }: { id: string; image: Buffer; params: JsonObject },
): Promise<JsonObject> {
  const glb = await inflatePicture(context, { image, params })
  const path = `Default/${id.replace('local', 'inflate')}.glb`
  await writeAtomically(join(await outputWorkspaceDir(context), path), glb, { replace: false })
  return { status: 'done', output_url: workspaceUrl(path), scene_candidate: { workspace_path: path } }
}
