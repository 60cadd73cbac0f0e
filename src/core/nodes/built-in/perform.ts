import { join, posix } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import { usualExtension } from '../kinds.js'
import { shortName } from '../node.js'
import { checkParams } from '../params/check.js'
import { readParamSpecs } from '../params/schema.js'
import type { LocalJob } from '../processes/job.js'
import { adoptOutput, checkOutputFolder, newOutputPath, RESULTS_FOLDER } from '../processes/outputs.js'
import { type BuiltIn, schemaOf } from './built-in.js'
import { exportedFile } from './export.js'
import { BUILT_INS } from './list.js'

/** A run may have skipped its checks. Only Modly's own processes take a number that is out of range, as in Modly. */
export function checkedParams(builtIn: BuiltIn, given: JsonObject): JsonObject {
  const specs = readParamSpecs(schemaOf(builtIn))
  const params = Object.fromEntries(specs.map((spec) => [spec.id, given[spec.id] ?? spec.default]))
  checkParams(builtIn.process ? specs.map((spec) => ({ ...spec, min: 1, max: undefined })) : specs, params)
  return params
}

interface Files {
  picture: Buffer | undefined
  mesh: string | undefined
  workspaceDir: string
}

/** Does one run of a built-in, and gives the workspace path of its result. */
export async function performBuiltIn(context: Context, job: LocalJob, files: Files): Promise<string> {
  const { picture = Buffer.alloc(0), mesh = '', workspaceDir } = files
  const builtIn = BUILT_INS.find(({ id }) => id === job.nodeId)
  if (!builtIn) throw new ModlyError('NOT_FOUND', `This release has no built-in ${job.nodeId}.`)
  const params = checkedParams(builtIn, job.params)
  const writeTo = (path: string) =>
    builtIn.run(context, { picture, mesh, text: job.text ?? '', params, out: join(workspaceDir, path) })

  const asked = (typeof job.params.output_path === 'string' && job.params.output_path) || undefined
  const named = builtIn.isExporter ? await exportedFile(workspaceDir, asked, params) : undefined
  if (named) {
    await checkOutputFolder(workspaceDir, posix.dirname(named))
    await writeTo(named)
    if (!job.needsOwnFile) return named
  }
  const { folder: usual = RESULTS_FOLDER, stem = shortName(builtIn) } = builtIn.process ?? {}
  const folder = named ? RESULTS_FOLDER : (asked ?? usual)
  const extension = `.${builtIn.extensionOf?.(params) ?? usualExtension(builtIn.gives)}`
  const path = await newOutputPath(context, workspaceDir, { folder, stem, extension })
  if ((await writeTo(path)) !== mesh) return path
  if (job.workspacePath && !asked) return job.workspacePath
  return adoptOutput(context, workspaceDir, { file: mesh, stem, folder })
}
