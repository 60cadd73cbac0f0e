import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid } from '../../base/errors.js'
import { exists, isFile, isFolder } from '../../base/system/files.js'
import { isAbsolutePath } from '../../base/system/paths.js'
import { userPath } from '../../base/system/user-paths.js'
import { isModlyElsewhere } from '../../modly/location.js'
import type { Kind } from '../kinds.js'
import type { Node } from '../node.js'
import { findInWorkspace, readValue, type Value } from '../values.js'
import type { ParamSpec } from './schema.js'

const OUTPUT = /(^|_)(out|output|save|export|cache|te?mp)(_|$)/
const INPUT_FILE =
  /(image|mesh|rgb|depth|poly|mask|audio|video).*_(path|dir)s?$|^(source_mesh|reference_bundle)$/
const ANY_PATH = /_(path|file|dir|directory|folder)$/
/** Tells `./blender` and `rig.bvh` from `blender` and `owner/model`. */
const LOOKS_LIKE_PATH = /^(\.{1,2}[/\\]|~|file:)|\.[a-z]{2,4}$/i

const HAS_EXTENSION = /\.[a-z]\w{1,11}$/i
export const PROSE_PARAM = /(^|_)(prompt|text|caption|description|lyrics)s?$/i

/** Whether a param names where to write, which need not exist. */
export function namesOutput(id: string, spec?: ParamSpec): boolean {
  return /save/.test(spec?.picker ?? '') || (OUTPUT.test(id) && ANY_PATH.test(id))
}

/** `surely` must name a file or a folder. `perhaps` may also be a program's name or a repository's. */
export function namesInput(id: string, spec: ParamSpec | undefined): 'surely' | 'perhaps' | undefined {
  if (spec?.options || namesOutput(id, spec)) return undefined
  if (spec?.picker || INPUT_FILE.test(id)) return 'surely'
  return ANY_PATH.test(id) ? 'perhaps' : undefined
}

function kindOfParam(id: string, spec: ParamSpec | undefined): Kind {
  if (id === 'mesh_path') return 'mesh'
  // A depth map may be in a format that only the model reads.
  return /_image_paths?$/.test(id) && !id.includes('depth') && spec?.picker !== 'generic-file'
    ? 'image'
    : 'file'
}

/** The file that a param names: the one in the user's folder, or else the one in the workspace. */
export async function findParamFile(
  context: Context,
  node: Node,
  { id, typed }: { id: string; typed: string },
): Promise<Value | undefined> {
  const spec = node.params?.find((candidate) => candidate.id === id)
  if (!typed.trim() || typed === spec?.default) return undefined
  const kind = kindOfParam(id, spec)
  const field = `params.${id}`
  const path = userPath(context.settings, typed)
  const certainty = namesInput(id, spec)
  if (!certainty) {
    // Whatever a param is called, as `lora` is, a value that is the name of a file here means that file.
    const mayBeFile = !spec?.options && !OUTPUT.test(id) && !PROSE_PARAM.test(id) && HAS_EXTENSION.test(typed)
    const isThere = mayBeFile && (await isFile(path).catch(ignoring(`looking for ${field}`, false)))
    return isThere ? readValue(path, 'file', field) : undefined
  }

  if (!path.includes('\0') && (await exists(path))) {
    if (!(await isFolder(path))) return readValue(path, kind, field)
    if (kind === 'file') return { kind, path, id: await (await import('../content-id.js')).folderIdOf(path) }
  }
  const inWorkspace = await findInWorkspace(context, typed, kind)
  if (inWorkspace) return inWorkspace

  const isAbsolute = isAbsolutePath(typed)
  // Only a Modly elsewhere can tell whether it has this file.
  if (isAbsolute && node.usesModly && (await isModlyElsewhere(context))) {
    context.warn({
      code: 'PARAM_FILE_UNCHECKED',
      message: `${typed} is not on this machine, and is sent as a path on Modly's. A model may skip a file that is not there.`,
    })
    return { kind, id: `remote:${typed}` }
  }
  if (certainty === 'perhaps' && !isAbsolute && !LOOKS_LIKE_PATH.test(typed)) return undefined
  throw invalid(`The param ${id} names ${typed}, but there is no such file at ${path} or in the workspace.`, {
    field,
    reason: 'missing_file',
    path,
    hint: 'Check the path. A relative one starts at the current folder.',
  })
}
