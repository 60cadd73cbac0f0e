import { posix } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { resolveWorkspacePath } from '../../modly/workspace.js'
import { gatherParams, type GivenParams, type ParamSources } from '../params/gather.js'
import type { JsonObject } from '../../base/text/json.js'
import { EXPORTER_ID } from './built-in.js'

export interface ProcessRequest extends ParamSources {
  processId: string
  /** The input mesh, or the folder of `params.mesh_path`. */
  workspacePath?: string | undefined
  /** The output folder. */
  outputPath?: string | undefined
}

/** A workspace path that may be left out or blank. */
export async function optionalPath(
  context: Context,
  given: unknown,
  field: string,
): Promise<string | undefined> {
  if (given === undefined || given === null) return undefined
  if (typeof given === 'string') return given.trim() ? resolveWorkspacePath(context, given, field) : undefined
  throw invalid(`${field} must be a string.`, {
    field,
    reason: 'invalid_path',
    hint: "Give a path inside Modly's workspace, such as Default/chair.glb.",
  })
}

/** The one file that a workspace path and a mesh path name between them. */
export function inputMesh(workspacePath: string | undefined, meshPath: string | undefined): string {
  if (workspacePath === undefined || meshPath === undefined) {
    const only = workspacePath ?? meshPath
    if (only !== undefined) return only
    throw invalid('A process needs an input mesh.', {
      field: 'workspace_path',
      reason: 'required',
      hint: 'Give its workspace path, such as Default/chair.glb. `modly runs list` shows the path of each result.',
    })
  }
  if (workspacePath === meshPath || workspacePath === posix.dirname(meshPath)) return meshPath
  if (posix.basename(workspacePath) === meshPath) return workspacePath
  if (!meshPath.includes('/') && posix.extname(workspacePath) === '') return `${workspacePath}/${meshPath}`
  throw invalid(`The workspace path ${workspacePath} and the mesh path ${meshPath} name different files.`, {
    field: 'workspace_path',
    reason: 'workspace_path_must_match_mesh_file',
    workspacePath,
    meshPath,
    hint: 'Give only one of the two.',
  })
}

async function outputFolder(context: Context, outputPath: unknown, param: unknown) {
  const given = await optionalPath(context, outputPath, 'outputPath')
  const inParams = await optionalPath(context, param, 'params.output_path')
  if (given === undefined || inParams === undefined || given === inParams) return given ?? inParams
  throw invalid(`The output path ${given} differs from params.output_path, ${inParams}.`, {
    field: 'outputPath',
    reason: 'conflicting_output_path',
    hint: 'Give only one of the two.',
  })
}

/** The params that are left for the schema to judge, under their real names. */
function plainParams<T>(processId: string, params: Record<string, T>): Record<string, T> {
  const { mesh_path, output_path, ...plain } = params
  if (processId !== EXPORTER_ID) return plain
  const { output_format, ...rest } = plain
  return output_format === undefined ? rest : { export_format: output_format, ...rest }
}

export interface CheckedRequest {
  /** The input file. */
  workspacePath: string
  /** The params that are workspace paths. */
  pathParams: JsonObject
  otherParams: GivenParams
}

/** Applies the rules that hold for both engines and for any process. */
export async function checkRequest(context: Context, request: ProcessRequest): Promise<CheckedRequest> {
  const { processId } = request
  const { values, words } = await gatherParams(context, request)
  const { mesh_path, output_path } = { ...values, ...words }
  const meshPath = await optionalPath(context, mesh_path, 'params.mesh_path')
  const workspacePath = inputMesh(
    await optionalPath(context, request.workspacePath, 'workspace_path'),
    meshPath,
  )
  const folder = await outputFolder(context, request.outputPath, output_path)
  return {
    workspacePath,
    pathParams: { ...(meshPath && { mesh_path: meshPath }), ...(folder && { output_path: folder }) },
    otherParams: { values: plainParams(processId, values), words: plainParams(processId, words) },
  }
}
