import { dirname, join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { isFile, isFolder } from '../../base/system/files.js'
import { sha256 } from '../../base/text/digest.js'
import { textOf } from '../../extensions/manifest.js'
import { imageFormatOf } from '../../geometry/pictures/formats.js'
import { nounOf } from '../../nodes/kinds.js'
import type { GraphNode, Workflow } from './graph.js'

/** What an input node or a For Each has in the file. */
export type SavedInput =
  | { text: string }
  | { file: string }
  | { folder: string }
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
  const value =
    role === 'forEach'
      ? params.dir
      : kind === 'text'
        ? params.text
        : params.source === 'current'
          ? ''
          : params.filePath
  return textOf(value)?.trim() ? (textOf(value) ?? undefined) : undefined
}

/** The saved value of a source. A relative path starts at the workflow's folder. */
export async function readSavedInput(
  context: Context,
  { path }: Workflow,
  node: GraphNode,
): Promise<SavedInput> {
  const { id, role, kind = '' } = node
  const saved = savedValueOf(node)
  if (saved !== undefined && role === 'input' && kind === 'text') return { text: saved }
  const place = saved === undefined || saved.includes('\0') ? undefined : resolve(dirname(path), saved)
  if (place && role === 'forEach' && (await isFolder(place))) return { folder: place }
  if (place && role === 'input' && (await isFile(place))) return { file: place }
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
