import { stat, utimes } from 'node:fs/promises'
import { join, posix } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { ifPresent, isFile, listFolder, removeInside } from '../base/system/files.js'
import { outputWorkspaceDir } from './workspace.js'

/** Not `tmp`, which Modly's window empties whenever it starts a workflow. */
const FOLDER = 'modly-cli-inputs'
const KEPT_MS = 30 * 24 * 3600_000
/** Each is named after its content, so nothing else in the folder is ever removed. */
const OWN_NAME = /^[0-9a-f]{24}(\.\w+)?$/

interface InputName {
  hash: string
  extension?: string
  /** For a folder, the file in it that stands for it. */
  entry?: string
}

async function removeUnused(folder: string): Promise<void> {
  for (const name of (await listFolder(folder)).filter((name) => OWN_NAME.test(name))) {
    const stats = await ifPresent(stat(join(folder, name)))
    if (stats && Date.now() - stats.mtimeMs > KEPT_MS) await removeInside(folder, join(folder, name))
  }
}

/**
 * Gives a copy of a user's input a place in the workspace, where a node can open it by its path. `write` fills that
 * place unless an earlier run has. A copy that no run has used for 30 days is removed.
 */
export async function placeInput(
  context: Context,
  { hash, extension, entry }: InputName,
  write: (path: string) => Promise<unknown>,
): Promise<{ path: string; workspacePath: string }> {
  const name = hash.slice(0, 24) + (extension ? `.${extension}` : '')
  const folder = join(await outputWorkspaceDir(context), FOLDER)
  const place = join(folder, name)
  const path = join(place, entry ?? '')
  if (await isFile(path)) {
    await utimes(place, new Date(), new Date()).catch(ignoring('noting the use of an input'))
  } else {
    await removeUnused(folder).catch(ignoring('removing old copies of inputs'))
    await write(place)
  }
  return { path, workspacePath: posix.join(FOLDER, name, entry ?? '') }
}
