import { join, posix } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { isFile, staysInside } from '../../base/system/files.js'
import type { JsonObject } from '../../base/text/json.js'
import { imagesOf } from '../../geometry/mesh.js'
import { callModly, rawObject } from '../api.js'
import { httpStatusOf } from '../replies.js'
import { normalizeWorkspacePath, workspaceUrl } from '../workspace-path.js'
import { outputWorkspaceDir, ownWorkspaceDir, requireFileAtModly, withWorkspaceFile } from '../workspace.js'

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
  const { convertMesh } = await import('../../geometry/convert.js')
  const { triangles } = await withWorkspaceFile(context, path, (file) =>
    convertMesh(context, { file, out, format: 'glb', faces, replace: true }),
  )
  return { url: workspaceUrl(resultPath), face_count: triangles }
}

async function hasTextures(context: Context, path: string): Promise<boolean> {
  const { readMesh } = await import('../../geometry/read.js')
  const mesh = await withWorkspaceFile(context, path, (file) => readMesh(file)).catch(
    ignoring('reading the mesh in the workspace'),
  )
  return mesh !== undefined && imagesOf(mesh).length > 0
}

/** Without Pillow, which is not among its requirements, Modly sees no textures and writes the mesh without them. */
async function lostTextures(context: Context, path: string, { url }: JsonObject): Promise<boolean> {
  if (typeof url !== 'string' || !(await hasTextures(context, path))) return false
  return !(await hasTextures(context, normalizeWorkspacePath(url, 'url')))
}

/** Whether Modly's refusal is one of the known ones that say nothing against the mesh. */
async function isBeyondModly(context: Context, path: string, status: number | undefined): Promise<boolean> {
  if (status === 404) return isFile(join(ownWorkspaceDir(context), path))
  // For a textured mesh, Modly 0.4.1 passes pymeshlab a parameter that pymeshlab 2025.7 does not have.
  if (status === 500) return hasTextures(context, path)
  return status === 503
}

function warnOfLocalWork(context: Context, why: string): void {
  context.warn({ code: 'OPTIMIZED_LOCALLY', message: `${why}, so the local engine simplified it.` })
}

/** Modly's result, or undefined if it gave none that will do. */
async function optimizeAtModly(
  context: Context,
  path: string,
  faces: number,
): Promise<JsonObject | undefined> {
  try {
    const result = await askModly(context, 'mesh', { path, target_faces: faces })
    if (!(await lostTextures(context, path, result))) return result
    warnOfLocalWork(context, "Modly dropped this mesh's textures")
  } catch (error) {
    const status = httpStatusOf(error)
    if (!(await isBeyondModly(context, path, status))) throw error
    if (status === 500) warnOfLocalWork(context, 'Modly failed on this textured mesh (HTTP 500)')
  }
  return undefined
}

/** Has Modly simplify a workspace mesh, and does it here where Modly cannot. */
export async function optimizeMesh(context: Context, path: string, targetFaces: number) {
  const result = await optimizeAtModly(context, path, targetFaces)
  if (!result) return { result: await optimizeHere(context, path, targetFaces), engine: 'local' as const }
  if (typeof result.face_count === 'number' && result.face_count > targetFaces) {
    context.warn({
      code: 'BUDGET_MISSED',
      message: `Modly stopped at ${result.face_count} triangles, over the budget of ${targetFaces}. \`modly mesh convert --faces\` can go further.`,
    })
  }
  return { result, engine: 'modly' as const }
}

export async function smoothMesh(context: Context, path: string, iterations: number): Promise<JsonObject> {
  await requireFileAtModly(context, path)
  const result = await askModly(context, 'smooth', { path, iterations }).catch((error: unknown) => {
    if (!(error instanceof ModlyError) || httpStatusOf(error) !== 503) throw error
    throw error.with({
      hint: "Smoothing needs pymeshlab in Modly's Python. Install it there, or allow its DLL on Windows, and restart Modly.",
    })
  })
  if (await lostTextures(context, path, result)) {
    context.warn({
      code: 'TEXTURES_LOST',
      message: `Modly smoothed ${path} without its textures. Install Pillow in Modly's Python, restart Modly and smooth it again.`,
    })
  }
  return result
}
