import { createReadStream } from 'node:fs'
import { basename, join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import { readableFormatOf } from '../../geometry/formats.js'
import type { Node } from '../../nodes/node.js'
import { namesInput, namesOutput, PROSE_PARAM } from '../../nodes/params/files.js'

// A step that travels brings its files with it, and may name no other. Both ends apply these rules.

/** A path, a file's name, an address or a repository such as `owner/model`. */
const NAMES_A_PLACE = /[/\\\0]|^(~|\.\.?$|[a-z]:|file:|\$|%)|\.[a-z]\w{1,11}$/i
const STARTS_AS_PLACE = /^([/\\]|~[/\\]|\.\.?[/\\]|[a-z]:[/\\]|file:|\w+:\/\/)|[/\\]\.\.[/\\]/i

/** Every string in a JSON value, keys included. */
function stringsIn(value: unknown): string[] {
  if (typeof value === 'string') return [value.trim()]
  if (Array.isArray(value)) return value.flatMap(stringsIn)
  return isObject(value) ? Object.entries(value).flat().flatMap(stringsIn) : []
}

function namesPlace(what: string, text: string, field: string) {
  return invalid(
    `${what} is "${truncate(text, 80)}", which could name a file or a download on another machine.`,
    {
      field,
      reason: 'names_a_place',
      hint: 'Give a file that is on this machine, which is then sent along, or a value that is no path or address.',
    },
  )
}

/** Some nodes open the text that they are given. */
export function requirePlainText(text: string): void {
  if (STARTS_AS_PLACE.test(text.trim())) throw namesPlace('The text', text, 'prompt')
}

/** A node's own default and its listed choices are always allowed. */
export function requirePlainParams(node: Pick<Node, 'params'>, params: JsonObject): void {
  for (const [id, value] of Object.entries(params)) {
    const spec = node.params?.find((candidate) => candidate.id === id)
    if (value === spec?.default || spec?.options?.includes(value)) continue
    const isPath = namesOutput(id, spec) || namesInput(id, spec) !== undefined
    const pattern = isPath ? /./s : PROSE_PARAM.test(id) ? STARTS_AS_PLACE : NAMES_A_PLACE
    const place = stringsIn(value).find((text) => pattern.test(text))
    if (place !== undefined) throw namesPlace(`The param ${id}`, place, `params.${id}`)
  }
}

async function holdsWord(file: string, word: string): Promise<boolean> {
  let tail = ''
  for await (const chunk of createReadStream(file, 'latin1') as AsyncIterable<string>) {
    // Without its zeros, UTF-16 reads as ASCII.
    const text = tail + chunk.replaceAll('\0', '').toLowerCase()
    if (text.includes(word)) return true
    tail = text.slice(-word.length)
  }
  return false
}

function hasOuterUri(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(hasOuterUri)
  if (!isObject(value)) return false
  const { uri } = value
  const isOuter = typeof uri === 'string' && !/^data:[\w/+.-]*;base64,[\w+/=]*$/.test(uri)
  return isOuter || Object.values(value).some(hasOuterUri)
}

/** Whether a mesh names a material library, a texture or a buffer in another file. */
async function namesOtherFiles(file: string): Promise<boolean> {
  const format = readableFormatOf(file)
  if (format === 'obj' || format === 'ply')
    return holdsWord(file, format === 'obj' ? 'mtllib' : 'texturefile')
  if (format !== 'glb' && format !== 'gltf') return false
  const { withMeshSource } = await import('../../geometry/open.js')
  const { openGlb, openGltf } = await import('../../geometry/gltf/document.js')
  const { rawJson } = await withMeshSource(file, {}, format === 'glb' ? openGlb : openGltf)
  const { buffers, images } = rawJson as JsonObject
  return hasOuterUri([buffers, images])
}

export async function requireSelfContained(file: string): Promise<void> {
  if (!(await namesOtherFiles(file))) return
  throw invalid(`The mesh ${basename(file)} names other files, which are not opened for another machine.`, {
    field: 'mesh',
    reason: 'names_other_files',
    hint: 'Make it one file with `modly mesh convert`, as a GLB.',
  })
}

/** The file itself, or for a mesh that names others, a GLB in `folder` that holds them all. */
export async function asOneFile(
  context: Context,
  file: string,
  folder: string,
  stem: string,
): Promise<string> {
  if (!(await namesOtherFiles(file))) return file
  const { convertMesh } = await import('../../geometry/convert.js')
  const out = join(folder, `${stem}.glb`)
  await convertMesh(context, { file, out, format: 'glb', replace: true })
  return out
}
