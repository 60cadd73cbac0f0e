import { dirname, join, posix, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { isFile, isFolder } from '../../base/system/files.js'
import { sha256 } from '../../base/text/digest.js'
import { textOf } from '../../extensions/manifest.js'
import { imageFormatOf } from '../../geometry/pictures/formats.js'
import { normalizeWorkspacePath, SCENE_MANIFEST } from '../../modly/workspace-path.js'
import { findWorkspaceFile } from '../../modly/workspace.js'
import { nounOf } from '../../nodes/kinds.js'
import { findInWorkspace, type Value } from '../../nodes/values.js'
import type { GraphNode, Workflow } from './graph.js'

/** What an input node or a For Each has in the file. */
export type SavedInput =
  | { text: string }
  | { file: string }
  | { folder: string }
  /** A scene in the workspace of a Modly elsewhere. */
  | { remote: Value }
  /** The editor embeds a chosen picture, which stands in for a file that is gone. */
  | { file: string; embedded: Buffer; name: string }

export const embeddedFolder = ({ settings }: Context) => join(settings.stateDir, 'embedded')

function embeddedPicture(context: Context, { params }: GraphNode, name: string): SavedInput | undefined {
  const { preview } = params
  const start =
    typeof preview === 'string' ? /^data:[^,]{0,100};base64,/.exec(preview)?.[0].length : undefined
  const embedded =
    typeof preview === 'string' && start ? Buffer.from(preview.slice(start), 'base64') : undefined
  const extension = embedded && imageFormatOf(embedded)?.extensions[0]
  return embedded && extension
    ? { file: join(embeddedFolder(context), `${sha256(embedded)}.${extension}`), embedded, name }
    : undefined
}

/** The saved text or path as the file has it, for showing. */
export function savedValueOf({ role, kind, params }: GraphNode): string | undefined {
  const key =
    role === 'forEach' ? 'dir' : kind === 'text' ? 'text' : kind === 'scene' ? 'manifestPath' : 'filePath'
  const value = key === 'filePath' && params.source === 'current' ? '' : params[key]
  return textOf(value)?.trim() ? (textOf(value) ?? undefined) : undefined
}

async function findSavedScene(context: Context, saved: string): Promise<SavedInput | undefined> {
  const named = normalizeWorkspacePath(saved, 'input')
  const path = posix.basename(named) === SCENE_MANIFEST ? named : `${named}/${SCENE_MANIFEST}`
  const file = await findWorkspaceFile(context, path)
  if (file) return { file }
  const remote = await findInWorkspace(context, path, 'scene')
  return remote && { remote }
}

/** The saved value of a source. A relative path starts at the workflow's folder, but a scene's at the workspace. */
export async function readSavedInput(
  context: Context,
  { path }: Workflow,
  node: GraphNode,
): Promise<SavedInput> {
  const { id, role, kind = '' } = node
  const saved = savedValueOf(node)
  if (saved !== undefined && role === 'input' && kind === 'text') return { text: saved }
  const scene = saved !== undefined && kind === 'scene' ? await findSavedScene(context, saved) : undefined
  if (scene) return scene
  const place = saved === undefined || saved.includes('\0') ? undefined : resolve(dirname(path), saved)
  if (place && role === 'forEach' && (await isFolder(place))) return { folder: place }
  if (place && role === 'input' && kind !== 'scene' && (await isFile(place))) return { file: place }
  const embedded =
    role === 'input' && kind === 'image' ? embeddedPicture(context, node, saved ?? '') : undefined
  if (embedded) return embedded

  const wanted = role === 'forEach' ? 'a folder' : nounOf(kind)
  const flag = role === 'forEach' || kind !== 'text' ? 'as INPUT' : 'with --prompt'
  throw invalid(
    saved === undefined
      ? `The input ${id} needs ${wanted}.`
      : `The input ${id} names ${saved}, which is not there.`,
    {
      field: 'input',
      reason: 'missing_input',
      hint: `Give ${wanted} ${flag}, or with --input ${id}=${kind === 'text' && role === 'input' ? 'TEXT' : 'PATH'}.`,
    },
  )
}
