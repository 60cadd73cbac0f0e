import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid } from '../../base/errors.js'
import { convertMesh } from '../../geometry/convert.js'
import { MESH_FORMATS, readableFormatOf } from '../../geometry/formats.js'
import { openGlb } from '../../geometry/gltf/document.js'
import { countSceneTriangles } from '../../geometry/gltf/scene.js'
import { withMeshSource } from '../../geometry/open.js'
import { readMesh } from '../../geometry/read.js'
import { saveWorkspaceMesh } from '../../modly/meshes/export.js'
import { OPTIMIZER_ID } from './built-in.js'
import type { JobFiles, ProcessJob } from './job.js'
import { newOutputPath, RESULTS_FOLDER } from './outputs.js'

const optimizerParams = z.object({ target_faces: z.int().min(1), output_path: z.string().optional() })
const exporterParams = z.object({ export_format: z.enum(MESH_FORMATS), output_path: z.string().optional() })

/** Params can be wrong here only after `--no-validate`. */
function readParams<T>(shape: z.ZodType<T>, { params }: ProcessJob): T {
  const result = shape.safeParse(params)
  if (result.success) return result.data
  const problems = result.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`)
  throw invalid(problems.join('; '), { reason: 'invalid_value', hint: 'Run it again without --no-validate.' })
}

/** Counts from the GLB's JSON alone. A file that passes is then read, so that a broken one is never a result. */
async function isGlbWithin(file: string, faces: number): Promise<boolean> {
  if (readableFormatOf(file) !== 'glb') return false
  const triangles = await withMeshSource(file, {}, async (source) =>
    countSceneTriangles(await openGlb(source)),
  ).catch(ignoring('counting triangles', Infinity))
  if (triangles > faces) return false
  await readMesh(file, { shapeOnly: true })
  return true
}

async function optimize(
  context: Context,
  job: ProcessJob,
  { input, workspaceDir }: JobFiles,
): Promise<string> {
  const { target_faces: faces, output_path: folder } = readParams(optimizerParams, job)
  if (folder === undefined && job.workspacePath && (await isGlbWithin(input, faces))) return job.workspacePath
  const name = { folder: folder ?? RESULTS_FOLDER, stem: 'mesh-optimizer', extension: '.glb' }
  const path = await newOutputPath(context, workspaceDir, name)
  await convertMesh(context, {
    file: input,
    out: join(workspaceDir, path),
    format: 'glb',
    faces,
    replace: false,
  })
  return path
}

async function exportMesh(
  context: Context,
  job: ProcessJob,
  { input, workspaceDir }: JobFiles,
): Promise<string> {
  const { export_format: format, output_path: folder } = readParams(exporterParams, job)
  const name = { folder: folder || 'Exports', stem: 'export', extension: `.${format}` }
  const path = await newOutputPath(context, workspaceDir, name)
  const destination = { out: join(workspaceDir, path), format, replace: false }
  // A GLB is copied, which keeps its rig and animations.
  if (format === 'glb' && readableFormatOf(input) === 'glb' && job.workspacePath) {
    await saveWorkspaceMesh(context, { path: job.workspacePath, ...destination })
  } else {
    await convertMesh(context, { file: input, ...destination })
  }
  return path
}

/** The optimizer or the exporter. It gives the workspace path of the result, named as Modly would name it. */
export function runMeshStep(context: Context, job: ProcessJob, files: JobFiles): Promise<string> {
  context.progress({ percent: 10, message: 'Reading the mesh' })
  return (job.processId === OPTIMIZER_ID ? optimize : exportMesh)(context, job, files)
}
