import { createReadStream } from 'node:fs'
import { readdir, readFile, stat } from 'node:fs/promises'
import { basename, extname, join, sep } from 'node:path'
import { buffer } from 'node:stream/consumers'

import { ignoring } from '../base/debug.js'
import { LIMITS } from '../base/limits.js'
import { hashFile } from '../base/system/file-hash.js'
import { ifPresent } from '../base/system/files.js'
import { decodeText } from '../base/text/decode.js'
import { fingerprint, sha256 } from '../base/text/digest.js'
import { isObject } from '../base/text/json.js'
import { openGlb, openGltf } from '../geometry/gltf/document.js'
import { withMeshSource } from '../geometry/open.js'
import { findCompanion } from '../geometry/reading/companions.js'

const HEAD_BYTES = 1024 * 1024
/** A folder may hold gigabytes of weights, of which any change shows in the first bytes. */
const LARGEST_HASHED_IN_FOLDER = 32 * HEAD_BYTES

const headOf = (path: string) => buffer(createReadStream(path, { end: HEAD_BYTES - 1 }))

/** What follows each keyword. A name may have spaces or follow options, so every run of the last words is tried. */
function namesAfter(keyword: RegExp, text: string): string[] {
  return text.split(/[\r\n]+/).flatMap((line) => {
    const words = keyword.exec(line)?.[1]?.trim().split(' ') ?? []
    return words.flatMap((word, index) => [word, words.slice(index).join(' ')])
  })
}

async function urisIn(path: string, open: typeof openGlb): Promise<string[]> {
  const { rawJson } = await withMeshSource(path, {}, open)
  const entries = isObject(rawJson) ? [rawJson.buffers, rawJson.images].flat() : []
  return entries.flatMap((entry) =>
    isObject(entry) && typeof entry.uri === 'string' && !entry.uri.startsWith('data:')
      ? [entry.uri, decodeURIComponent(entry.uri)]
      : [],
  )
}

/** By a file's extension, the names of the files that it may refer to. */
const REFERENCES: Record<string, (path: string) => Promise<string[]>> = {
  '.glb': (path) => urisIn(path, openGlb),
  '.gltf': (path) => urisIn(path, openGltf),
  '.obj': async (path) => namesAfter(/^\s*mtllib\s(.*)/i, decodeText(await headOf(path))),
  '.ply': async (path) => namesAfter(/^comment\s+texturefile\s(.*)/i, decodeText(await headOf(path))),
  '.mtl': async (path) =>
    namesAfter(/^\s*(?:map_\w+|bump|norm|disp)\s(.*)/i, decodeText(await readFile(path))),
}

async function hashReferred(path: string, hashes: Map<string, string>): Promise<void> {
  const read = REFERENCES[extname(path).toLowerCase()]
  const names = (await read?.(path).catch(ignoring(`reading what ${path} refers to`))) ?? []
  for (const name of new Set(names.flatMap((typed) => [typed, basename(typed.replaceAll('\\', '/'))]))) {
    const file = await findCompanion({ path }, name, LIMITS.meshBytes).catch(ignoring(`looking for ${name}`))
    if (!file || hashes.has(file)) continue
    hashes.set(file, await hashFile(file))
    await hashReferred(file, hashes)
  }
}

/** The hash of a file with those that it refers to, such as an OBJ's material library and its textures. */
export async function contentIdOf(path: string): Promise<string> {
  const own = await hashFile(path)
  const hashes = new Map([[path, own]])
  await hashReferred(path, hashes)
  return hashes.size === 1 ? own : fingerprint([...hashes.values()])
}

/** The hash of all that is in and below a folder, wherever the folder is. */
export async function folderIdOf(folder: string): Promise<string> {
  const hashes: [string, string][] = []
  for (const name of await readdir(folder, { recursive: true })) {
    const path = join(folder, name)
    const isHidden = name.split(sep).some((part) => part.startsWith('.'))
    const stats = isHidden ? undefined : await ifPresent(stat(path))
    if (!stats?.isFile()) continue
    const isSmall = stats.size <= LARGEST_HASHED_IN_FOLDER
    const hash = isSmall ? await hashFile(path) : `${stats.size}:${sha256(await headOf(path))}`
    hashes.push([name.replaceAll(sep, '/'), hash])
  }
  return fingerprint(Object.fromEntries(hashes))
}
