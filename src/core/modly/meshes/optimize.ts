import { join, posix } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid } from '../../base/errors.js'
import { isFile, staysInside } from '../../base/system/files.js'
import type { JsonObject } from '../../base/text/json.js'
import { imagesOf, type Mesh } from '../../geometry/mesh.js'
import { callModly, rawObject } from '../api.js'
import { httpStatusOf } from '../replies.js'
import { workspaceUrl } from '../workspace-path.js'
import { outputWorkspaceDir, ownWorkspaceDir, withWorkspaceFile } from '../workspace.js'

/** Modly answers only when the work is done, which for a large mesh takes minutes. */
const TIMEOUT_MS = 15 * 60_000

interface Operation {
  route: string
  params: JsonObject
  /** What Modly adds to the mesh's name. */
  suffix: string
  /** Does the same here, and gives the keys of Modly's answer but for `url`. */
  runHere: (file: string, out: string) => Promise<JsonObject>
}

/** Modly's operations drop textures and the mark of real size, or crash on them. */
async function wouldModlySpoil(file: string): Promise<boolean> {
  const { readMesh } = await import('../../geometry/read.js')
  const mesh: Mesh | undefined = await readMesh(file).catch(ignoring('reading the mesh in the workspace'))
  return mesh !== undefined && (imagesOf(mesh).length > 0 || mesh.unit === 'meter')
}

/** Undefined if Modly lacks its mesh library. */
async function runAtModly(context: Context, path: string, { route, params }: Operation) {
  const request = { method: 'POST', path: route, json: { path, ...params }, timeoutMs: TIMEOUT_MS } as const
  try {
    return await callModly(context, request, rawObject)
  } catch (error) {
    if (httpStatusOf(error) === 503) return undefined
    throw error
  }
}

/** Has Modly work on a workspace mesh, and does it here where Modly cannot, or would lose something. */
function operate(context: Context, path: string, operation: Operation) {
  return withWorkspaceFile(context, path, async (file) => {
    const isOurs = await isFile(join(ownWorkspaceDir(context), path))
    const result =
      isOurs || (await wouldModlySpoil(file)) ? undefined : await runAtModly(context, path, operation)
    if (result) return { result, engine: 'modly' as const }

    const { dir, name } = posix.parse(path)
    const resultPath = posix.join(dir, `${name}_${operation.suffix}.glb`)
    const root = await outputWorkspaceDir(context)
    const out = join(root, resultPath)
    if (!(await staysInside(root, out))) {
      throw invalid(`${resultPath} would be written through a link that leads out of the workspace.`, {
        field: 'path',
        reason: 'path_traversal',
        hint: 'Copy the mesh into a plain folder of the workspace.',
      })
    }
    const local: JsonObject = { url: workspaceUrl(resultPath), ...(await operation.runHere(file, out)) }
    return { result: local, engine: 'local' as const }
  })
}

export async function optimizeMesh(context: Context, path: string, faces: number) {
  const outcome = await operate(context, path, {
    route: '/optimize/mesh',
    params: { target_faces: faces },
    suffix: `opt${faces}`,
    async runHere(file, out) {
      const { convertMesh } = await import('../../geometry/convert.js')
      const { triangles } = await convertMesh(context, {
        file,
        out,
        format: 'glb',
        faces,
        asIs: true,
        replace: true,
      })
      return { face_count: triangles }
    },
  })
  const { face_count: reached } = outcome.result
  if (outcome.engine === 'modly' && typeof reached === 'number' && reached > faces) {
    context.warn({
      code: 'BUDGET_MISSED',
      message: `Modly stopped at ${reached} triangles, over the budget of ${faces}. \`modly mesh convert --faces\` can go further.`,
    })
  }
  return outcome
}

export function smoothMesh(context: Context, path: string, iterations: number) {
  return operate(context, path, {
    route: '/optimize/smooth',
    params: { iterations },
    suffix: `smooth${iterations}`,
    async runHere(file, out) {
      const { signal, warn } = context
      const { readMesh } = await import('../../geometry/read.js')
      const { smoothSurface } = await import('../../geometry/smooth.js')
      const { writeMesh } = await import('../../geometry/write.js')
      const smoothed = smoothSurface(await readMesh(file, { signal, warn }), iterations)
      await writeMesh(smoothed, out, { format: 'glb', replace: true, signal })
      return {}
    },
  })
}
