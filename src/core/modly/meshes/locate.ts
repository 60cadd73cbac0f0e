import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { exists } from '../../base/system/files.js'
import { userPath } from '../../base/system/user-paths.js'
import { resolveWorkspacePath, withWorkspaceFile } from '../workspace.js'

function notFound(given: string, local: string, whyNotInWorkspace: ModlyError): ModlyError {
  const elsewhere = isError(whyNotInWorkspace, 'BACKEND_UNAVAILABLE')
    ? ', and Modly is not running to look in its workspace'
    : " or in Modly's workspace"
  return new ModlyError('NOT_FOUND', `There is no file at ${local}${elsewhere}.`, {
    hint: 'Check the path. `modly runs list` shows the workspace path of each result.',
    details: { field: 'mesh', reason: 'missing_file', path: given },
  })
}

/**
 * Gives `use` a mesh on this machine's disk: the local file of that name, or else the workspace's. `path` is the name
 * to report, since `file` may be a download that lasts only for the call.
 */
export async function withMeshFile<T>(
  context: Context,
  given: string,
  use: (file: string, path: string) => Promise<T>,
): Promise<T> {
  const local = userPath(context.settings, given)
  if (!given.includes('\0') && (await exists(local))) return use(local, local)

  const progress = { isFound: false }
  try {
    const path = await resolveWorkspacePath(context, given, 'mesh')
    return await withWorkspaceFile(context, path, (file) => {
      progress.isFound = true
      return use(file, path)
    })
  } catch (error) {
    if (progress.isFound || !isError(error, 'NOT_FOUND', 'BACKEND_UNAVAILABLE', 'VALIDATION_ERROR'))
      throw error
    // A path that could never be in the workspace was meant as a local one, and is simply missing.
    if (error.kind === 'VALIDATION_ERROR' && error.details?.reason !== 'absolute_path') {
      throw error.with({ hint: `There is no local file at ${local} either. Check the path.` })
    }
    throw notFound(given, local, error)
  }
}
