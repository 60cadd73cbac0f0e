import { join, posix, win32 } from 'node:path'

import { ignoring } from '../base/debug.js'
import { toModlyError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { exists, isFile, readUserFile, staysInside } from '../base/system/files.js'
import { decodeTextFile, getBOMEncoding } from '../base/text/decode.js'
import { truncate } from '../base/text/format.js'
import { isObject, type JsonObject, listOf, parseJsonObject } from '../base/text/json.js'

export const MANIFEST_FILE = 'manifest.json'
export const ID_RULE =
  'up to 128 lower-case letters, digits, ".", "_" and "-", starting with a letter or digit'

export interface ExtensionNode {
  id: string
  /** `<extension>/<node>`, the id of the model or process. */
  fullId: string
  name: string
  input: string
  output: string
  /** The node's own `params_schema`, else the manifest's. */
  paramsSchema: unknown[]
  paramDefaults: JsonObject
  raw: JsonObject
}

/** A manifest with Modly's defaults filled in. */
export interface Manifest {
  id: string
  name: string
  version: string | null
  type: 'model' | 'process'
  runtime: 'python' | 'javascript'
  /** The file that Modly runs, relative to the extension's folder. */
  entry: string
  source: string | null
  nodes: ExtensionNode[]
  raw: JsonObject
}

export interface ManifestProblem {
  check: `manifest.${'present' | 'readable' | 'id' | 'nodes' | 'entry'}`
  code: 'MANIFEST_MISSING' | 'MANIFEST_ID_MISSING' | 'MANIFEST_ID_INVALID' | 'MANIFEST_INVALID'
  detail: string
}

export interface ManifestReading {
  path: string
  /** Absent if the file is missing, or holds no JSON object. */
  raw?: JsonObject
  /** Absent without a valid id. */
  manifest?: Manifest
  /** Why Modly's installer would refuse the extension. */
  problems: ManifestProblem[]
  /** How the file is saved, where we can read that and Modly cannot. */
  foreignEncoding?: 'UTF-8 with a BOM' | 'UTF-16'
}

export function isExtensionId(id: unknown): id is string {
  return typeof id === 'string' && /^[a-z0-9][a-z0-9._-]{0,127}$/.test(id)
}

/** A manifest's value as text, where it is a string or a number. */
export function textOf(value: unknown): string | null {
  return (typeof value === 'string' && value) || (typeof value === 'number' ? String(value) : null)
}

function nodesOf(raw: JsonObject, extensionId: string): ExtensionNode[] {
  const defaultsOf = ({ param_defaults: defaults }: JsonObject) => (isObject(defaults) ? defaults : {})
  return listOf(raw.nodes)
    .filter(isObject)
    .flatMap((node) => {
      const id = node.id ? textOf(node.id) : null
      if (!id) return []
      const schema = node.params_schema ?? raw.params_schema
      return {
        id,
        fullId: `${extensionId}/${id}`,
        name: textOf(node.name) ?? id,
        input: textOf(node.input) ?? 'image',
        output: textOf(node.output) ?? 'mesh',
        paramsSchema: listOf(schema),
        paramDefaults: { ...defaultsOf(raw), ...defaultsOf(node) },
        raw: node,
      }
    })
}

/** Reads a manifest's JSON as Modly does, without judging it. */
export function interpretManifest(raw: JsonObject, id: string): Manifest {
  const type = raw.type === 'process' ? 'process' : 'model'
  const entry = type === 'model' ? 'generator.py' : (textOf(raw.entry) ?? 'processor.js')
  return {
    id,
    name: textOf(raw.displayName) ?? textOf(raw.name) ?? id,
    version: textOf(raw.version),
    type,
    runtime: entry.endsWith('.py') ? 'python' : 'javascript',
    entry,
    source: textOf(raw.source),
    nodes: nodesOf(raw, id),
    raw,
  }
}

const shown = (value: unknown) => truncate(JSON.stringify(value), 80)

function idProblem(id: unknown): ManifestProblem | undefined {
  if (isExtensionId(id)) return undefined
  const check = 'manifest.id'
  if (id === undefined || id === null || (typeof id === 'string' && !id.trim())) {
    return { check, code: 'MANIFEST_ID_MISSING', detail: 'manifest.json has no "id".' }
  }
  return {
    check,
    code: 'MANIFEST_ID_INVALID',
    detail: `The id ${shown(id)} is not valid. An id has ${ID_RULE}.`,
  }
}

async function entryFault(folder: string, { type, entry, raw }: Manifest): Promise<string | undefined> {
  if (type === 'process' && (raw.entry ?? entry) !== entry) {
    return `"entry" must be a file's name, not ${shown(raw.entry)}.`
  }
  const leavesFolder = `The entry ${shown(entry)} is outside the extension's folder.`
  const climbs = posix.normalize(entry.replaceAll('\\', '/')).startsWith('../')
  if (climbs || win32.isAbsolute(entry) || entry.includes('\0')) return leavesFolder
  const path = join(folder, entry)
  if (!(await isFile(path).catch(ignoring('looking for an entry file', false))))
    return `The ${type}'s entry file ${shown(entry)} is missing.`
  if (!(await staysInside(folder, path))) return leavesFolder
  if (type === 'model' && !(typeof raw.generator_class === 'string' && raw.generator_class)) {
    return 'manifest.json has no "generator_class", the name of the class in generator.py.'
  }
  return undefined
}

async function findProblems(folder: string, raw: JsonObject): Promise<ManifestProblem[]> {
  const manifest = interpretManifest(raw, '')
  const entry = await entryFault(folder, manifest)
  const code = 'MANIFEST_INVALID'
  const problems: (ManifestProblem | undefined)[] = [
    idProblem(raw.id),
    manifest.nodes.length > 0
      ? undefined
      : {
          check: 'manifest.nodes',
          code,
          detail: 'manifest.json has no "nodes" list with a node that has an "id".',
        },
    entry ? { check: 'manifest.entry', code, detail: entry } : undefined,
  ]
  return problems.filter((problem) => problem !== undefined)
}

async function readJson(
  folder: string,
  path: string,
): Promise<Pick<ManifestReading, 'foreignEncoding'> & { raw: JsonObject }> {
  if (!(await staysInside(folder, path))) throw new Error(`${path} is a link that leaves its folder.`)
  const bytes = await readUserFile(path, { field: 'manifest', maxBytes: LIMITS.jsonBytes })
  const raw = parseJsonObject(decodeTextFile(bytes, path, 'manifest'), { field: 'manifest', label: path })
  const marked = getBOMEncoding(bytes)
  return marked ? { raw, foreignEncoding: marked === 'UTF-8' ? 'UTF-8 with a BOM' : 'UTF-16' } : { raw }
}

/** Reads a folder's manifest and checks it as Modly's installer does. Faults are returned, not thrown. */
export async function readExtensionManifest(folder: string): Promise<ManifestReading> {
  const path = join(folder, MANIFEST_FILE)
  try {
    if (!(await exists(path))) {
      const detail = `There is no manifest.json in ${folder}.`
      return { path, problems: [{ check: 'manifest.present', code: 'MANIFEST_MISSING', detail }] }
    }
    const json = await readJson(folder, path)
    const { raw } = json
    const manifest = isExtensionId(raw.id) ? interpretManifest(raw, raw.id) : undefined
    return { path, ...json, manifest, problems: await findProblems(folder, raw) }
  } catch (error) {
    const detail = toModlyError(error).message
    return { path, problems: [{ check: 'manifest.readable', code: 'MANIFEST_INVALID', detail }] }
  }
}
