import type { Context, Warning } from '../../base/context.js'
import { debug } from '../../base/debug.js'
import { isError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import type { Node, SettledParams } from '../../nodes/node.js'
import { namesOutput } from '../../nodes/params/files.js'
import type { GivenParams } from '../../nodes/params/gather.js'
import { completeParams, typeParams } from '../../nodes/params/settle.js'
import { optionalOutputPath } from '../../nodes/processes/request.js'

const ABOUT_OUTPUT = /out|save|export|dest|file_?name/i

async function insideWorkspace(context: Context, folder: string): Promise<string | undefined> {
  try {
    return await optionalOutputPath(context, folder, 'output_path')
  } catch (error) {
    if (isError(error, 'VALIDATION_ERROR')) return undefined
    throw error
  }
}

/** A workflow is someone else's file, so the only place to write that it may name is a folder in the workspace. */
async function withoutForeignFolders(context: Context, node: Node, saved: JsonObject): Promise<JsonObject> {
  const kept: [string, unknown][] = []
  for (const [id, value] of Object.entries(saved)) {
    const spec = node.params?.find((candidate) => candidate.id === id)
    const text = typeof value === 'string' ? value.trim() : ''
    const isPlace =
      namesOutput(id, spec) || (ABOUT_OUTPUT.test(id) && !/prompt/.test(id) && /[/\\]|^\.\.$/.test(text))
    const isWorkspaceFolder = id === 'output_path' && !node.usesModly && !text.startsWith('~')
    const folder = text && isWorkspaceFolder ? await insideWorkspace(context, text) : undefined
    if (!text || !isPlace || folder) kept.push([id, folder ?? value])
    else {
      context.warn({
        code: 'OUTPUT_PATH_IGNORED',
        message: `The saved ${id} of ${node.id}, ${text}, is not in the workspace and is not used. Results go to --out-dir.`,
      })
    }
  }
  return Object.fromEntries(kept)
}

/** The saved params go unchecked, as in the desktop. The user's own are checked, and win. */
export async function settleSavedParams(
  context: Context,
  node: Node,
  { saved, given, noValidate }: { saved: JsonObject; given: GivenParams; noValidate: boolean | undefined },
): Promise<SettledParams> {
  const own = typeParams(context, node, given, noValidate)
  const rest = Object.fromEntries(Object.entries(saved).filter(([id]) => !Object.hasOwn(own, id)))
  const values = await withoutForeignFolders(context, node, rest)
  const quiet = { ...context, warn: (warning: Warning) => debug('steps', warning.message) }
  return completeParams(
    context,
    node,
    { ...typeParams(quiet, node, { values, words: {} }, true), ...own },
    noValidate,
  )
}
