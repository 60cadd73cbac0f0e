import { isObject, type JsonObject, listOf } from '../base/text/json.js'
import { textOf } from '../extensions/manifest.js'
import type { Finding, JsonPath } from './findings.js'
import type { PythonSource } from './python-source.js'

/** What was read of an extension's folder. The checks look at nothing else. */
export interface Extension {
  root: string
  manifestPath: string
  manifest: JsonObject
  manifestText: string
  /** How the manifest was saved, where that is not plain UTF-8. */
  oddEncoding: string | undefined
  hasBuiltinId: boolean
  /** The names in the folder, and in its `wheels` folders. */
  names: string[]
  /** A process's entry file, or a model's generator.py. */
  entry: { name: string; state: 'present' | 'missing' | 'outside' }
  /** The text of the entry and the dependency lists, by name. */
  texts: Map<string, string>
  generator: PythonSource | undefined
  /** setup.py and then the extension's own modules that it imports, by name. */
  setupSources: Map<string, PythonSource>
  /** Where Python or Node could not compile the code. */
  syntax: Finding[]
  unread: { file: string; reason: string }[]
}

/** An object in the manifest, with the way to it. */
export interface Part {
  value: JsonObject
  path: JsonPath
}

export function isProcess({ manifest }: Pick<Extension, 'manifest'>): boolean {
  return manifest.type === 'process'
}

export function isScriptProcess(extension: Extension): boolean {
  return isProcess(extension) && !extension.entry.name.endsWith('.py')
}

/** The objects in the list under `key`. */
export function partsOf({ value, path }: Part, key: string): Part[] {
  return listOf(value[key]).flatMap((item, index) =>
    isObject(item) ? [{ value: item, path: [...path, key, index] }] : [],
  )
}

export function topOf({ manifest }: Extension): Part {
  return { value: manifest, path: [] }
}

export function nodesOf(extension: Extension): Part[] {
  return partsOf(topOf(extension), 'nodes')
}

export function idOf(extension: Extension): string | null {
  return textOf(extension.manifest.id)?.trim() || null
}

export function nodeIdsOf(extension: Extension): string[] {
  return nodesOf(extension).flatMap(({ value }) => textOf(value.id) ?? [])
}

/** The parts whose id an earlier one has. */
export function repeatedIds(parts: Part[]): Part[] {
  const seen = new Set<unknown>()
  return parts.filter(({ value: { id } }) => id && (seen.has(id) || !seen.add(id)))
}
