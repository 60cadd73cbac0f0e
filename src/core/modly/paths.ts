import { stat } from 'node:fs/promises'
import { posix, resolve } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid } from '../base/errors.js'
import { ifPresent, isInside } from '../base/system/files.js'
import { isAbsolutePath, isSamePath } from '../base/system/paths.js'
import { callModly } from './api.js'
import { isModlyElsewhere, locateModly, mustRunThere, type Paths, pathsShape } from './location.js'
import { stoppingWorkers } from './stop-workers.js'

export type PathChanges = Partial<Record<'models_dir' | 'workspace_dir', string>>

export function fetchPaths(context: Context): Promise<Paths> {
  return callModly(context, { path: '/settings/paths' }, pathsShape)
}

/** Modly would resolve a relative folder inside its own installation, and crashes on a file. */
async function folderFor(context: Context, given: string, field: string): Promise<string> {
  const { settings } = context
  const isLocal = !(await isModlyElsewhere(context))
  if (!isLocal && !isAbsolutePath(given)) {
    throw invalid(`"${given}" is relative, and Modly is on another machine.`, {
      field,
      reason: 'relative_path',
      hint: 'Give the absolute path on that machine.',
    })
  }
  const path = isAbsolutePath(given) ? given : resolve(settings.cwd, given)
  if (isLocal && (await ifPresent(stat(path)))?.isDirectory() === false) {
    throw invalid(`${path} is a file, not a folder.`, {
      field,
      reason: 'not_a_folder',
      path,
      hint: 'Name a folder.',
    })
  }
  return path
}

export async function checkPathChanges(
  context: Context,
  { modelsDir, workspaceDir }: { modelsDir?: string | undefined; workspaceDir?: string | undefined },
): Promise<PathChanges> {
  return {
    ...(modelsDir && { models_dir: await folderFor(context, modelsDir, 'modelsDir') }),
    ...(workspaceDir && { workspace_dir: await folderFor(context, workspaceDir, 'workspaceDir') }),
  }
}

/** Modly makes whatever folder it is told of, so a path that the shell made from `~` or `$PWD` must not reach it. */
async function refuseLocalPaths(context: Context, changes: PathChanges): Promise<void> {
  const { isElsewhere, paths } = await locateModly(context)
  if (!isElsewhere || !paths) return
  const { homeDir, cwd } = context.settings
  // A folder that holds one of Modly's is on both machines.
  const onlyHere = [homeDir, cwd].filter(
    (folder) => ![paths.models_dir, paths.workspace_dir].some((path) => isInside(folder, path)),
  )
  for (const path of Object.values(changes)) {
    const isOtherSystem = posix.isAbsolute(path) !== posix.isAbsolute(paths.workspace_dir)
    if (!isOtherSystem && !onlyHere.some((folder) => isSamePath(folder, path) || isInside(folder, path)))
      continue
    throw mustRunThere(
      context,
      `${path} looks like a path of this one`,
      `Or give a path of that machine, where the workspace is ${paths.workspace_dir}.`,
    )
  }
}

export async function changePaths(context: Context, changes: PathChanges): Promise<Paths> {
  await refuseLocalPaths(context, changes)
  const post = () =>
    callModly(context, { method: 'POST', path: '/settings/paths', json: changes }, pathsShape)
  const paths = await (changes.models_dir ? stoppingWorkers(context, post) : post())
  context.warn({
    code: 'RESTART_REQUIRED',
    message: [
      'Released Modly keeps using the previous folders for export, optimize and download until it restarts.',
      ...(changes.workspace_dir ? ['New results go there too, where they cannot be fetched.'] : []),
      "This change is not saved: to move a folder for good, choose it in Modly's settings and restart Modly.",
    ].join(' '),
  })
  return paths
}
