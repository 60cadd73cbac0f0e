import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { isAbsolutePath } from '../base/system/paths.js'
import { requireModel } from './models.js'

export interface DownloadSource {
  repoId: string
  modelId: string
}

interface DownloadNames {
  /** An installed model. */
  model?: string | undefined
  repoId?: string | undefined
  /** With `repoId`, any folder below Modly's models folder. */
  modelId?: string | undefined
}

/** Modly joins the id to its models folder unchecked. */
function checkFolderName(modelId: string): string {
  const refuse = (reason: string) =>
    invalid(`The model id "${modelId}" does not name a folder inside Modly's models folder.`, {
      field: 'modelId',
      reason,
      modelId,
      hint: 'Write it as <extension>/<node>, such as triposg/generate.',
    })
  const segments = modelId.split(/[\\/]/)
  if (segments.includes('..')) throw refuse('path_traversal')
  if (isAbsolutePath(modelId)) throw refuse('absolute_path')
  if (/\p{Cc}/u.test(modelId) || segments.some((segment) => /^[. ]*$/.test(segment)))
    throw refuse('invalid_path')
  return modelId
}

export function noRepository(modelId: string, hint: string): ModlyError {
  return invalid(`${modelId} names no weights to download.`, {
    field: 'modelId',
    reason: 'no_repository',
    modelId,
    hint,
  })
}

async function installedSource(
  context: Context,
  modelId: string,
  repoId: string | undefined,
): Promise<DownloadSource> {
  const { hf_repo: listed } = await requireModel(context, modelId)
  const repository = repoId ?? listed
  if (typeof repository === 'string' && repository)
    return { repoId: repository, modelId: checkFolderName(modelId) }
  throw noRepository(
    modelId,
    'It needs none, or fetches them at its first run. To name a repository, pass --repo-id.',
  )
}

/** What to download, and into which model's folder. */
export async function findDownloadSource(
  context: Context,
  { model, repoId, modelId }: DownloadNames,
): Promise<DownloadSource> {
  if (model !== undefined && (modelId ?? model) === model) return installedSource(context, model, repoId)
  if (model === undefined && repoId && modelId) return { repoId, modelId: checkFolderName(modelId) }
  throw new ModlyError('INVALID_USAGE', 'Name one model, or give both --repo-id and --model-id.', {
    hint: `For an installed model, run \`modly model download ${model ?? modelId ?? '<model>'}\`.`,
  })
}
