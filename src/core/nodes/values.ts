import { basename } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid, isError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { exists, statUserFile } from '../base/system/files.js'
import { userPath } from '../base/system/user-paths.js'
import { readTextFile } from '../base/text/decode.js'
import { sha256 } from '../base/text/digest.js'
import { readImage } from '../geometry/pictures/read-image.js'
import { findSceneManifest, hashScene } from '../modly/scenes.js'
import { resolveWorkspacePath, withWorkspaceFile, workspaceFileState } from '../modly/workspace.js'
import { type Kind, kindOfFileName, nounOf } from './kinds.js'

/** A file or a text that a node takes or gives. */
export interface Value {
  kind: Kind
  /** Equal for equal content: the hash of a user's file or text, or the id of the run that made it. */
  id: string
  /** A user's file, as an absolute path. */
  path?: string | undefined
  /** A file in Modly's workspace, or in ours. */
  workspacePath?: string | undefined
  /** A text value's own text, or what came along with a file. */
  text?: string | undefined
}

export function textValue(text: string): Value {
  return { kind: 'text', id: sha256(text), text }
}

export const fileNameOf = ({ path, workspacePath }: Value) => basename(path ?? workspacePath ?? '')

/** Gives `use` the values' files on this machine's disk, downloading those that only Modly has. */
export function withFiles<T>(
  context: Context,
  [value, ...others]: Pick<Value, 'path' | 'workspacePath'>[],
  use: (files: (string | undefined)[]) => Promise<T>,
): Promise<T> {
  if (!value) return use([])
  const goOn = (file: string | undefined) => withFiles(context, others, (files) => use([file, ...files]))
  return value.workspacePath ? withWorkspaceFile(context, value.workspacePath, goOn) : goOn(value.path)
}

function emptyFile(path: string, field: string) {
  return invalid(`${path} is empty.`, { field, reason: 'empty_file', path, hint: 'Save the file again.' })
}

/** Checks a user's file as a value of this kind. A picture is known by its content, and the others by their names. */
export async function readValue(path: string, kind: Kind, field: string): Promise<Value> {
  if (kind === 'image') return { kind, path, id: sha256((await readImage(path, field)).bytes) }
  const manifest = kind === 'scene' ? await findSceneManifest(path) : undefined
  if (manifest) return { kind, path: manifest, id: await hashScene(manifest) }
  const { size } = await statUserFile(path, {
    field,
    maxBytes: kind === 'file' ? Infinity : LIMITS.meshBytes,
  })
  const named = kindOfFileName(path) ?? kind
  if (named !== kind && kind !== 'file') {
    throw invalid(`${path} is ${nounOf(named)}, not ${nounOf(kind)}.`, {
      field,
      reason: 'wrong_kind',
      path,
      hint: `Give ${nounOf(kind)} here.`,
    })
  }
  if (size === 0) throw emptyFile(path, field)
  if (kind !== 'text') return { kind, path, id: await (await import('./content-id.js')).contentIdOf(path) }
  const text = (await readTextFile(path, field)).trim()
  if (!text) throw emptyFile(path, field)
  return { ...textValue(text), path }
}

/** The file of that name in the workspace, if there is one. */
export async function findInWorkspace(
  context: Context,
  typed: string,
  kind: Kind,
): Promise<Value | undefined> {
  try {
    const workspacePath = await resolveWorkspacePath(context, typed, 'path')
    const state = await workspaceFileState(context, workspacePath)
    // The file may be written again, and another Modly may have its own under that name.
    return state && { kind, workspacePath, id: `workspace:${workspacePath}:${state.version ?? ''}` }
  } catch (error) {
    if (isError(error, 'VALIDATION_ERROR', 'BACKEND_UNAVAILABLE')) return undefined
    throw error
  }
}

/** A file that the user named: the one in their folder, or else the one in the workspace. */
export async function findValue(context: Context, typed: string, kind: Kind, field: string): Promise<Value> {
  const path = userPath(context.settings, typed)
  const isLocal = path.includes('\0') || (await exists(path))
  return (isLocal ? undefined : await findInWorkspace(context, typed, kind)) ?? readValue(path, kind, field)
}
