import type { Context } from '../base/context.js'
import { invalid } from '../base/errors.js'
import { isFolder } from '../base/system/files.js'
import { isAbsolutePath } from '../base/system/paths.js'
import { readModlyApp } from './app.js'
import { locateModly } from './location.js'

export interface ModelsFolder {
  /** As Modly's machine spells it. Null where a Modly elsewhere does not tell. */
  path: string | null
  /** Whether its files can be looked at from here. */
  isReachable: boolean
}

/** The running Modly's models folder, else the installed app's. */
export async function findModelsFolder(context: Context): Promise<ModelsFolder> {
  const { isElsewhere, paths } = await locateModly(context)
  const [isLocal, reported] = [!isElsewhere, paths?.models_dir]
  if (reported) return { path: reported, isReachable: isLocal && (await isFolder(reported)) }
  return { path: isLocal ? (await readModlyApp(context.settings)).modelsDir : null, isReachable: isLocal }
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
