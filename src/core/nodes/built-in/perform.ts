import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import type { JsonObject } from '../../base/text/json.js'
import { workspaceUrl } from '../../modly/workspace-path.js'
import { outputWorkspaceDir } from '../../modly/workspace.js'
import { usualExtension } from '../kinds.js'
import { shortName } from '../node.js'
import { checkParams } from '../params/check.js'
import { readParamSpecs } from '../params/schema.js'
import { type BuiltIn, schemaOf } from './built-in.js'

/** A run may have skipped its checks, and a built-in cannot work with a value out of range. */
export function checkedParams(builtIn: BuiltIn, given: JsonObject): JsonObject {
  const specs = readParamSpecs(schemaOf(builtIn))
  const params = Object.fromEntries(specs.map((spec) => [spec.id, given[spec.id] ?? spec.default]))
  checkParams(specs, params)
  return params
}

/** Does one run of a built-in, and gives its end as Modly would. */
export async function performBuiltIn(
  context: Context,
  builtIn: BuiltIn,
  { id, params, ...input }: Parameters<BuiltIn['run']>[1] & { id: string },
): Promise<JsonObject> {
  const content = await builtIn.run(context, { ...input, params: checkedParams(builtIn, params) })
  const path = `Default/${id.replace('local', shortName(builtIn))}.${usualExtension(builtIn.gives)}`
  await writeAtomically(join(await outputWorkspaceDir(context), path), content, { replace: false })
  return { status: 'done', output_url: workspaceUrl(path), scene_candidate: { workspace_path: path } }
}
