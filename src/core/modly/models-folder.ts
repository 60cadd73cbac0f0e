import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { isFolder } from '../base/system/files.js'
import { isAbsolutePath, isSamePath } from '../base/system/paths.js'
import { readModlyApp } from './app.js'
import { locateModly } from './location.js'
import { findLostFolders, type LostFolders } from './lost-folders.js'

export interface ModelsFolder {
  /** As Modly's machine spells it. Null where a Modly elsewhere does not tell. */
  path: string | null
  /** Whether its files can be looked at from here. */
  isReachable: boolean
  /** Set if Modly's settings name it and it is gone, as after a drive was unplugged. */
  lost?: LostFolders | undefined
}

/** The running Modly's models folder, else the installed app's. */
export async function findModelsFolder(context: Context): Promise<ModelsFolder> {
  const { isElsewhere, paths } = await locateModly(context)
  if (isElsewhere) return { path: paths?.models_dir ?? null, isReachable: false }
  const app = await readModlyApp(context.settings)
  const path = paths?.models_dir ?? app.modelsDir
  const lost = isSamePath(path, app.modelsDir) ? await findLostFolders(app, ['modelsDir']) : undefined
  return { path, isReachable: !lost && (!paths || (await isFolder(path))), lost }
}

/** Modly would make a lost folder anew, and fill the disk that it happens to lie on. */
export function refuseIfLost({ lost }: ModelsFolder): void {
  if (!lost) return
  const details = { reason: 'folder_missing', paths: lost.paths }
  throw new ModlyError('WEIGHTS_MISSING', lost.message, { hint: lost.fix, details })
}

/** Why a path from a user, a manifest or a repository does not name a place below a folder, if it does not. */
export function relativePathFault(path: string): string | undefined {
  const segments = path.split(/[\\/]/)
  if (segments.includes('..')) return 'path_traversal'
  if (isAbsolutePath(path)) return 'absolute_path'
  if (/\p{Cc}/u.test(path) || segments.some((segment) => /^[. ]*$/.test(segment))) return 'invalid_path'
  return undefined
}

/** Modly joins a model's id to its models folder unchecked. */
export function requireFolderName(modelId: string): string {
  const reason = relativePathFault(modelId)
  if (!reason) return modelId
  throw invalid(`The model id "${modelId}" does not name a folder inside Modly's models folder.`, {
    field: 'modelId',
    reason,
    modelId,
    hint: 'Write it as <extension>/<node>, such as triposg/generate.',
  })
}
