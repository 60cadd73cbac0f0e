import { posix } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { resolveWorkspacePath } from '../../modly/workspace.js'
import { isBlank } from '../params/check.js'
import { gatherParams, type GivenParams, type ParamSources } from '../params/gather.js'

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
    value: given,
    hint: "Give a path inside Modly's workspace, such as Workflows/chair.glb.",
  })
}

/** As `optionalPath`, but `lamp.stl/` keeps the slash that tells the exporter that it is a folder. */
export async function optionalOutputPath(context: Context, given: unknown, field: string) {
  const path = await optionalPath(context, given, field)
  return path && posix.extname(path) && /[/\\]\s*$/.test(String(given)) ? `${path}/` : path
}

/** The one file that a workspace path and a mesh path name between them. */
export function inputMesh(workspacePath: string | undefined, meshPath: string): string {
  if (workspacePath === undefined) return meshPath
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

async function chooseOutputFolder(context: Context, outputPath: unknown, param: unknown) {
  const given = await optionalOutputPath(context, outputPath, 'outputPath')
  const inParams = await optionalOutputPath(context, param, 'params.output_path')
  if (given === undefined || inParams === undefined || given === inParams) return given ?? inParams
  throw invalid(`The output path ${given} differs from params.output_path, ${inParams}.`, {
    field: 'outputPath',
    reason: 'conflicting_output_path',
    hint: 'Give only one of the two.',
  })
}

export interface CheckedRequest {
  /** The input file. */
  workspacePath: string | undefined
  outputFolder: string | undefined
  /** With the workspace paths among them made relative. */
  params: GivenParams
}

/** Applies the rules that hold for both engines and for any process. */
export async function checkRequest(context: Context, request: ProcessRequest): Promise<CheckedRequest> {
  const given = await gatherParams(context, request)
  const { mesh_path, output_path } = { ...given.values, ...given.words }
  const meshPath = await optionalPath(context, mesh_path, 'params.mesh_path')
  const named = await optionalPath(context, request.workspacePath, 'workspace_path')
  const outputFolder = await chooseOutputFolder(context, request.outputPath, output_path)
  const withoutPaths = <T>({ mesh_path, output_path, ...rest }: Record<string, T>) => rest
  const paths = {
    ...(meshPath && { mesh_path: meshPath }),
    ...(!isBlank(output_path) && { output_path: outputFolder }),
  }
  return {
    workspacePath: meshPath === undefined ? named : inputMesh(named, meshPath),
    outputFolder,
    params: { values: { ...withoutPaths(given.values), ...paths }, words: withoutPaths(given.words) },
  }
}
