import { createReadStream } from 'node:fs'
import { join, parse, posix, relative } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { hashFile } from '../base/system/file-hash.js'
import { exists, isFile, isFolder } from '../base/system/files.js'
import { sha256 } from '../base/text/digest.js'
import { callModly, ifServed } from './api.js'
import { readModlyApp } from './app.js'
import { checkHealth } from './health.js'
import { locateModly, mustRunThere } from './location.js'
import { saveWorkspaceMesh } from './meshes/export.js'
import { withMeshFile } from './meshes/locate.js'
import { LIBRARY_FOLDER } from './workspace-path.js'
import { ownWorkspaceDir, withScratchFolder } from './workspace.js'

/** The workspace paths that the Library lists and can open. It passes over hidden and temporary folders. */
const IN_LIBRARY = /^(Workflows|Exports)\/(?!(.*\/)?(\.|(tmp|temp|cache)\/)).*\.glb$/

export const addedShape = z.object({
  /** In Modly's workspace. */
  path: z.string(),
  /** Whether Modly's Queue page has a row for it. */
  queued: z.boolean(),
  /** Where to click. */
  open: z.string(),
})

const whereToClick = (name: string) =>
  `In Modly's window, click Library on the Generate page, select ${name}, and click "Open selected asset".`

/** The workspace that the window shows, on this machine's disk. */
async function windowWorkspace(context: Context): Promise<string> {
  const { workspace, isElsewhere } = await locateModly(context)
  if (workspace) return workspace.folder
  if (isElsewhere) {
    const otherWay = `Or copy the mesh, as a GLB, into ${LIBRARY_FOLDER} in that Modly's workspace.`
    throw mustRunThere(context, 'its API cannot take a file into its Library', otherWay)
  }
  const { workspaceDir } = await readModlyApp(context.settings)
  if (await isFolder(workspaceDir)) return workspaceDir
  throw new ModlyError('NOT_FOUND', `Modly is not running, and has no workspace at ${workspaceDir}.`, {
    hint: 'Open the Modly app, then run the command again. Without Modly, `modly mesh preview` draws a mesh.',
  })
}

/** Gives the mesh the first name that is free, or that this very file has already. */
async function copyIn(context: Context, file: string, shown: string, workspace: string): Promise<string> {
  const stem = parse(shown).name.replace(/^\.+/, '') || 'mesh'
  return withScratchFolder(context, async (folder) => {
    const glb = join(folder, 'mesh.glb')
    const { triangles } = await saveWorkspaceMesh(context, {
      path: shown,
      file,
      out: glb,
      format: 'glb',
      replace: false,
    })
    if (triangles === undefined) {
      throw invalid(`${shown} cannot be read as a GLB, so Modly's window could not open it.`, {
        field: 'mesh',
        reason: 'damaged',
        hint: '`modly mesh inspect` says what is wrong with it.',
      })
    }
    const hash = await hashFile(glb)
    for (let number = 1; ; number++) {
      const path = `${LIBRARY_FOLDER}/${stem}${number > 1 ? `-${number}` : ''}.glb`
      const target = join(workspace, path)
      if (!(await exists(target))) await writeAtomically(target, createReadStream(glb), { replace: false })
      else if (!(await isFile(target)) || (await hashFile(target)) !== hash) continue
      return path
    }
  })
}

async function placeInLibrary(context: Context, file: string, shown: string): Promise<string> {
  if (IN_LIBRARY.test(shown) && !(await exists(join(ownWorkspaceDir(context), shown)))) return shown
  const workspace = await windowWorkspace(context)
  const inside = relative(workspace, file).replaceAll('\\', '/')
  return IN_LIBRARY.test(inside) ? inside : copyIn(context, file, shown, workspace)
}

/** False for a Modly that is down or has no Queue page. The id follows from the path, so a repeat adds no second row. */
async function addQueueRow(context: Context, path: string): Promise<boolean> {
  if ((await checkHealth(context)).state !== 'up') return false
  const json = { status: 'done', workflow_name: posix.parse(path).name, output_path: path }
  const request = {
    method: 'PUT',
    path: `/workflow-runs/modly-cli-${sha256(path).slice(0, 24)}`,
    json,
  } as const
  return (await ifServed(callModly(context, request, z.looseObject({})))) !== undefined
}

/** Puts a mesh where Modly's window lists it. No route of Modly's opens one, so the user has to click. */
export async function addToLibrary(context: Context, mesh: string): Promise<z.infer<typeof addedShape>> {
  const path = await withMeshFile(context, mesh, (file, shown) => placeInLibrary(context, file, shown))
  const queued = await addQueueRow(context, path)
  const onQueuePage = queued ? ' It is also on the Queue page.' : ''
  return { path, queued, open: whereToClick(posix.basename(path)) + onQueuePage }
}
