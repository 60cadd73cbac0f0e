import { messageOf } from '../../base/errors.js'
import { decodeText } from '../../base/text/decode.js'
import { formatBytes } from '../../base/text/format.js'
import { isObject } from '../../base/text/json.js'
import { badMesh, cutShort, malformed } from '../problems.js'
import { readRange, type Source } from '../reading/source.js'
import { type Gltf, gltfShape } from './schema.js'

const GLB_HEADER_BYTES = 20
/** Node cannot hold a much longer string. */
const LONGEST_JSON_BYTES = 500 * 1024 * 1024

/** A glTF's JSON, and where to find its data. */
export interface Document {
  source: Source
  json: Gltf
  /** The JSON as the file has it, with all that is not read here. */
  rawJson: object
  /** Stands in for the binary chunk of a file that had to be unpacked. */
  unpacked?: Uint8Array | undefined
  /** The place of a GLB's binary chunk in the file. */
  binary?: { offset: number; length: number }
}

/** The item that an index in the JSON names. */
export function itemOf<K extends Exclude<keyof Gltf, 'scene' | 'asset'>>(
  { source, json }: Document,
  list: K,
  index: number,
): Gltf[K][number] {
  const item = json[list][index]
  if (item === undefined) throw malformed(source.path, `it refers to ${list}[${index}], which does not exist`)
  return item
}

async function readJson(
  source: Source,
  offset: number,
  length: number,
): Promise<Pick<Document, 'json' | 'rawJson'>> {
  const { path } = source
  if (length > LONGEST_JSON_BYTES) {
    const problem = `has ${formatBytes(length)} of JSON, over the limit of ${formatBytes(LONGEST_JSON_BYTES)}`
    throw badMesh(path, 'too_large', problem, { hint: 'Export it as a GLB.' })
  }
  let text = decodeText(await readRange(source, offset, length))
  // Some exporters pad the JSON with zeros instead of spaces.
  for (let padding = 0; padding < 3 && text.endsWith('\0'); padding++) text = text.slice(0, -1)
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    const stopsAt = Number(/at position (\d+)/.exec(messageOf(error))?.[1] ?? -1)
    if (stopsAt >= text.trimEnd().length || messageOf(error).includes('end of JSON')) {
      throw cutShort(path, 'its JSON is unfinished')
    }
    throw malformed(path, `its JSON is not valid (${messageOf(error)})`)
  }

  const version = isObject(value) && isObject(value.asset) ? String(value.asset.version) : undefined
  if (version === undefined) throw badMesh(path, 'not_a_mesh', 'is JSON, but not glTF: it has no "asset"')
  if (!version.startsWith('2')) throw badMesh(path, 'unsupported_feature', `is glTF ${version}, not glTF 2`)
  const { data, error } = gltfShape.safeParse(value)
  if (data) return { json: data, rawJson: value as object }
  const issue = error.issues[0]
  throw malformed(path, `${issue?.path.join('.') ?? ''} is not valid (${issue?.message ?? ''})`)
}

/** Checks a GLB's first bytes against its size. */
export function checkGlbLength(path: string, head: Buffer, size: number): void {
  if (size < GLB_HEADER_BYTES) throw cutShort(path, 'it ends inside its header')
  const declared = head.readUInt32LE(8)
  if (size < declared) throw cutShort(path, `it has ${size} of its ${declared} bytes`)
}

export async function openGlb(source: Source): Promise<Document> {
  const { path, head, size } = source
  if (!'glTF'.startsWith(head.toString('latin1', 0, 4))) {
    throw badMesh(path, 'not_a_mesh', 'is not a GLB file: it does not begin with "glTF"')
  }
  checkGlbLength(path, head, size)
  const version = head.readUInt32LE(4)
  if (version !== 2) throw badMesh(path, 'unsupported_feature', `is glTF ${version}, not glTF 2`)

  const jsonEnd = GLB_HEADER_BYTES + head.readUInt32LE(12)
  if (jsonEnd > size) throw cutShort(path, 'it ends inside its JSON')
  const texts = await readJson(source, GLB_HEADER_BYTES, jsonEnd - GLB_HEADER_BYTES)
  const offset = jsonEnd + 8
  return { source, ...texts, binary: { offset, length: Math.max(size - offset, 0) } }
}

export async function openGltf(source: Source): Promise<Document> {
  if (!/^\s*(\{|$)/.test(decodeText(source.head))) {
    throw badMesh(source.path, 'not_a_mesh', 'is not a glTF file: it is not JSON')
  }
  return { source, ...(await readJson(source, 0, source.size)) }
}
