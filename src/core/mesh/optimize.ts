import { join, posix } from 'node:path'

import type { Context } from '../context.js'
import { invalid, ModlyError } from '../errors.js'
import { callModly, rawObject } from '../modly/api.js'
import { httpStatusOf } from '../modly/replies.js'
import { workspaceUrl } from '../modly/workspace-path.js'
import { outputWorkspaceDir, withWorkspaceFile } from '../modly/workspace.js'
import { staysInside } from '../system/files.js'
import type { JsonObject } from '../text/json.js'

/** Modly answers only when the work is done, which for a large mesh takes minutes. */
const TIMEOUT_MS = 15 * 60_000

function askModly(context: Context, operation: string, json: object): Promise<JsonObject> {
  return callModly(
    context,
    { method: 'POST', path: `/optimize/${operation}`, json, timeoutMs: TIMEOUT_MS },
    rawObject,
  )
}

/** Gives the result the name and the keys that Modly would. */
async function optimizeHere(context: Context, path: string, faces: number): Promise<JsonObject> {
  const { dir, name } = posix.parse(path)
  const resultPath = posix.join(dir, `${name}_opt${faces}.glb`)
  const root = await outputWorkspaceDir(context)
  const out = join(root, resultPath)
  if (!(await staysInside(root, out))) {
    throw invalid(`${resultPath} would be written through a link that leads out of the workspace.`, {
      field: 'path',
      reason: 'path_traversal',
      hint: 'Use `modly mesh convert` with --faces and --out.',
    })
  }
  const { convertMesh } = await import('./convert.js')
  const { triangles } = await withWorkspaceFile(context, path, (file) =>
    convertMesh(context, { file, out, format: 'glb', faces, replace: true }),
  )
  return { url: workspaceUrl(resultPath), face_count: triangles }
}

/** Has Modly simplify a workspace mesh, and does it here if Modly lacks the library for that. */
export async function optimizeMesh(context: Context, path: string, targetFaces: number) {
  try {
    return {
      result: await askModly(context, 'mesh', { path, target_faces: targetFaces }),
      engine: 'modly' as const,
    }
  } catch (error) {
    if (httpStatusOf(error) !== 503) throw error
    return { result: await optimizeHere(context, path, targetFaces), engine: 'local' as const }
  }
}

export async function smoothMesh(context: Context, path: string, iterations: number): Promise<JsonObject> {
  try {
    return await askModly(context, 'smooth', { path, iterations })
  } catch (error) {
    if (!(error instanceof ModlyError) || httpStatusOf(error) !== 503) throw error
    throw error.with({
      hint: "Smoothing needs pymeshlab in Modly's Python. Install it there, or allow its DLL on Windows, and restart Modly.",
    })
  }
}
