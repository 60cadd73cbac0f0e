import { resolve } from 'node:path'

import { noteIgnored } from '../../base/debug.js'
import { invalid, messageOf, type ModlyError } from '../../base/errors.js'
import { exists, readUserFile } from '../../base/system/files.js'
import { decodeTextFile, getBOMEncoding } from '../../base/text/decode.js'
import { canonicalJson } from '../../base/text/digest.js'
import { isObject, type JsonObject } from '../../base/text/json.js'
import type { McpClient, Place } from './clients.js'
import { type ConfigFormat, SERVER_KEY } from './config-format.js'
import { jsonc } from './jsonc.js'
import { toml } from './toml.js'

/** Claude Code keeps its history in the same file as its servers. */
const LARGEST_CONFIG = 100 * 1024 * 1024

/** A client's config as it is on disk, or as it would start if it is not there. */
export interface ConfigFile {
  path: string
  isPresent: boolean
  format: ConfigFormat
  text: string
  /** What goes back before the text. */
  bom: string
  isUtf16: boolean
  section: string
  document: JsonObject
  entry: JsonObject | undefined
}

function unusable(path: string, problem: string, hint: string): ModlyError {
  return invalid(`${path} was left as it is: ${problem}.`, {
    field: 'config',
    reason: 'invalid_config',
    path,
    hint,
  })
}

function parseConfig(
  { path, format, section }: Pick<ConfigFile, 'path' | 'format' | 'section'>,
  text: string,
) {
  try {
    const document = format.parse(text)
    const { [section]: servers = {} } = document
    if (!isObject(servers)) throw new Error(`"${section}" should hold servers by name`)
    const entry = servers[SERVER_KEY]
    if (entry !== undefined && !isObject(entry)) throw new Error(`"${section}.${SERVER_KEY}" is not a server`)
    return { document, servers, entry }
  } catch (error) {
    throw unusable(path, messageOf(error), 'Correct the file, then run the command again.')
  }
}

async function readConfig(path: string, { section, preamble = {} }: McpClient): Promise<ConfigFile> {
  const format = path.endsWith('.toml') ? toml : jsonc
  const isPresent = await exists(path)
  const bytes = isPresent
    ? await readUserFile(path, { field: 'config', maxBytes: LARGEST_CONFIG })
    : Buffer.from(format.create(preamble))
  const text = decodeTextFile(bytes, path, 'config')
  const marked = getBOMEncoding(bytes)
  const isUtf16 = marked?.startsWith('UTF-16') ?? false
  const { document, entry } = parseConfig({ path, format, section }, text)
  const bom = marked === 'UTF-8' ? '\uFEFF' : ''
  return { path, isPresent, format, text, bom, isUtf16, section, document, entry }
}

/** The client's config in one place: the file with our entry, else one that exists, else a new one. */
export async function findConfig(client: McpClient, { root, configs: [first, ...others] }: Place) {
  const usual = await readConfig(resolve(root, first), client)
  const files = [usual, ...(await Promise.all(others.map((name) => readConfig(resolve(root, name), client))))]
  return files.find(({ entry }) => entry) ?? files.find(({ isPresent }) => isPresent) ?? usual
}

/** We never write an entry with an address, so such a one is the user's own. */
export function hasRemoteEntry({ entry = {} }: ConfigFile): boolean {
  return 'url' in entry || 'httpUrl' in entry
}

/** Proves that an edit gave the wanted entry and changed nothing else, before it may be saved. */
function checked(file: ConfigFile, wanted: JsonObject | undefined, edit: () => string): string {
  const meaning = (text: string, replacement?: JsonObject) => {
    const { document, servers } = parseConfig(file, text)
    return canonicalJson({ ...document, [file.section]: { ...servers, ...replacement } })
  }
  try {
    const edited = edit()
    if (meaning(edited) === meaning(file.text, { [SERVER_KEY]: wanted })) return edited
  } catch (error) {
    // An edit that does not parse is refused in the same way.
    noteIgnored('checking an edit of the config', error)
  }
  throw unusable(
    file.path,
    `"${file.section}" is written in a form that cannot be edited safely`,
    `Give each server a table of its own, such as [${file.section}.name], or edit the entry by hand.`,
  )
}

/** The config's text with this entry. Only the keys that differ are touched. */
export function withEntry(file: ConfigFile, entry: JsonObject): string {
  const changed = Object.entries(entry).filter(
    ([key, value]) => canonicalJson(value) !== canonicalJson(file.entry?.[key]),
  )
  if (changed.length === 0) return file.text
  return checked(file, entry, () => file.format.setKeys(file.text, file.section, Object.fromEntries(changed)))
}

export function withoutEntry(file: ConfigFile): string {
  return checked(file, undefined, () => file.format.removeEntry(file.text, file.section))
}
