import type { Context } from '../base/context.js'
import { invalid } from '../base/errors.js'
import { userPath } from '../base/system/user-paths.js'
import { kindOfFileName } from './kinds.js'
import type { Input } from './node.js'
import { findValue, textValue } from './values.js'

/** The inputs of one run, as flags and tool arguments name them. Each file is a local one or a workspace path. */
export interface NamedInputs {
  imagePath?: string | undefined
  prompt?: string | undefined
  meshPath?: string | undefined
  /** A sound, a video or another file. */
  filePath?: string | undefined
  /** Each is `name=file`. */
  views?: readonly string[] | undefined
}

/** Splits `name=value`, as `--view` and `--input` take it. */
export function splitNamed(pair: string, flag: string, example: string): [name: string, value: string] {
  const at = pair.indexOf('=')
  const name = pair.slice(0, Math.max(at, 0)).trim()
  if (name && pair.slice(at + 1).trim()) return [name, pair.slice(at + 1)]
  throw invalid(`--${flag} must be a name, "=" and a value, not "${pair}".`, {
    field: flag,
    reason: `invalid_${flag}`,
    hint: `Write it like --${flag} ${example}.`,
  })
}

export async function readViews(context: Context, pairs: readonly string[] = []): Promise<Input[]> {
  const inputs: Input[] = []
  for (const pair of pairs) {
    const [name, file] = splitNamed(pair, 'view', 'left=left.png')
    const view = name.toLowerCase()
    if (inputs.some((input) => input.view === view)) {
      throw invalid(`The view ${view} is given twice.`, {
        field: 'view',
        reason: 'invalid_view',
        hint: 'Give each view a name of its own.',
      })
    }
    inputs.push({ view, value: await findValue(context, file, 'image', 'view') })
  }
  return inputs
}

export async function readNamedInputs(context: Context, named: NamedInputs): Promise<Input[]> {
  const { imagePath, prompt, meshPath, filePath, views } = named
  const fileKind = filePath && (kindOfFileName(userPath(context.settings, filePath)) ?? 'file')
  const values = [
    imagePath && (await findValue(context, imagePath, 'image', 'imagePath')),
    meshPath && (await findValue(context, meshPath, 'mesh', 'meshPath')),
    filePath && fileKind && (await findValue(context, filePath, fileKind, 'filePath')),
    prompt && textValue(prompt),
  ]
  return [...values.flatMap((value) => (value ? [{ value }] : [])), ...(await readViews(context, views))]
}
