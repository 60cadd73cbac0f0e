import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { hashFile } from '../base/system/file-hash.js'
import { fingerprint } from '../base/text/digest.js'
import { listInstalled } from '../extensions/installed.js'
import { isModlyElsewhere } from '../modly/location.js'
import type { Node } from '../nodes/node.js'
import { defaultParams } from '../nodes/params/schema.js'

const SOURCE_FILE = /\.(py|[cm]?js)$/
/** What a setup or a first run puts into an extension's folder is not its author's code. */
const NOT_SOURCE =
  /^([._].*|venv|env|node_modules|vendor|third_party|site-packages|models|weights|cache|te?mp)$/i
const DEEPEST = 3

async function hashSources(folder: string, depth = 0): Promise<object | undefined> {
  const entries = await readdir(folder, { withFileTypes: true })
  const isFetched = depth > 0 && entries.some(({ name }) => name === '.git' || name === 'pyvenv.cfg')
  const hashes: [string, unknown][] = []
  for (const entry of isFetched ? [] : entries) {
    const path = join(folder, entry.name)
    if (!entry.isDirectory()) {
      if (SOURCE_FILE.test(entry.name)) hashes.push([entry.name, await hashFile(path)])
    } else if (depth < DEEPEST && !NOT_SOURCE.test(entry.name)) {
      const inner = await hashSources(path, depth + 1)
      if (inner) hashes.push([entry.name, inner])
    }
  }
  return hashes.length > 0 ? Object.fromEntries(hashes) : undefined
}

export interface NodeCode {
  hash?: string | undefined
  /** Its author is working on it, and wants to see what each edit does. */
  isLinked?: boolean | undefined
}

async function readCode(context: Context, node: Node): Promise<NodeCode> {
  if (node.isDeterministic || node.elsewhere) return {}
  if (node.usesModly && (await isModlyElsewhere(context))) return {}
  const extension = (await listInstalled(context)).find(({ id }) => node.id.startsWith(`${id}/`))
  const sources = extension && (await hashSources(extension.path))
  // Of its manifest only the defaults count, since a new description or download changes no result.
  const defaults = defaultParams(node.params ?? [])
  return { hash: sources && fingerprint({ sources, defaults }), isLinked: extension?.isLinked }
}

const known = new WeakMap<Node, Promise<NodeCode>>()

/** The code of a node's extension. A built-in has none, and nor has a node on another machine. */
export function codeOf(context: Context, node: Node): Promise<NodeCode> {
  const code =
    known.get(node) ?? readCode(context, node).catch(ignoring(`reading the code of ${node.id}`, {}))
  known.set(node, code)
  return code
}
