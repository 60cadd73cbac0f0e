// A scene is a folder with a manifest that names its assets. Only models take and give one.
import { createReadStream } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { basename, dirname, join, posix, relative } from 'node:path'
import { Readable } from 'node:stream'
import { text } from 'node:stream/consumers'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { invalid, type ModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { hashFile } from '../base/system/file-hash.js'
import { isFile, isInside, staysInside } from '../base/system/files.js'
import { fingerprint } from '../base/text/digest.js'
import { isObject, tryParseJson } from '../base/text/json.js'
import { placeInput } from './inputs-folder.js'
import { locateModly } from './location.js'
import { fetchRoutes, SCENE_ROUTE, tooOld } from './routes.js'
import { normalizeWorkspacePath, SCENE_MANIFEST } from './workspace-path.js'
import { findWorkspaceFile, readWorkspaceFile } from './workspace.js'

const manifestShape = z.looseObject({
  schema: z.literal('modly.scene-manifest.v1'),
  /** Relative to the workspace, but `.` is the manifest's folder. */
  sceneRoot: z.string(),
  assets: z.array(z.unknown()),
  preview: z.looseObject({ image: z.string().optional(), video: z.string().optional() }).optional(),
})

/** One file of a scene. Its name is relative to the manifest, and stays below it. */
export interface SceneFile {
  name: string
  bytes: () => AsyncIterable<Buffer>
}

/** The files below some root, by their paths with forward slashes. */
interface Tree {
  read: (path: string) => AsyncIterable<Buffer>
  /** Where a file is on this machine's disk, if it is. */
  find: (path: string) => Promise<string | undefined>
}

function badScene(path: string, problem: string): ModlyError {
  return invalid(`${path} is not a scene that Modly can use: ${problem}.`, {
    field: 'scene',
    reason: 'invalid_scene',
    path,
    hint: 'Give a whole folder that a scene model made, with its manifest and every file that this names.',
  })
}

async function readManifest(path: string, bytes: AsyncIterable<Buffer>) {
  const { data } = manifestShape.safeParse(tryParseJson(await text(bytes)))
  if (data) return data
  throw badScene(
    path,
    `it is not JSON with the schema ${manifestShape.shape.schema.value}, a sceneRoot and assets`,
  )
}

/** Every plain file below a folder. Links are left out, as Modly refuses them. */
async function filesBelow(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true })
  const nested = entries.map(async (entry) => {
    if (entry.name.startsWith('.')) return []
    if (!entry.isDirectory()) return entry.isFile() ? [entry.name] : []
    return (await filesBelow(join(folder, entry.name))).map((name) => `${entry.name}/${name}`)
  })
  return (await Promise.all(nested)).flat().sort()
}

/** The manifest that a user's path stands for: that file, or the one in that folder. */
export async function findSceneManifest(path: string): Promise<string | undefined> {
  const manifest = basename(path) === SCENE_MANIFEST ? path : join(path, SCENE_MANIFEST)
  return (await isFile(manifest)) ? manifest : undefined
}

/** Checks a user's scene, and gives the hash of all that its folder holds. */
export async function hashScene(manifestPath: string): Promise<string> {
  await readManifest(manifestPath, createReadStream(manifestPath))
  const folder = dirname(manifestPath)
  const hashes = []
  for (const name of await filesBelow(folder)) hashes.push([name, await hashFile(join(folder, name))])
  return fingerprint(hashes)
}

/** Gathers a scene below its manifest, which is rewritten so that the folder can go anywhere. */
async function gather(tree: Tree, manifestPath: string, hasOwnFolder: boolean): Promise<SceneFile[]> {
  const manifest = await readManifest(manifestPath, tree.read(manifestPath))
  const safe = (path: string) => normalizeWorkspacePath(path, 'scene')
  const folder = posix.dirname(manifestPath)
  const root = manifest.sceneRoot === '.' ? folder : safe(manifest.sceneRoot)
  const sources = new Map<string, string>()
  const add = (source: string) => {
    const own = posix.relative(root, source)
    const name = own.startsWith('../') ? `elsewhere/${source}` : own
    sources.set(name, source)
    return name
  }
  const addOwn = (path: string) => add(posix.join(root, safe(path)))

  // An asset may name further files, as a list of cameras names its photos.
  const onDisk = hasOwnFolder && root === folder ? await tree.find(manifestPath) : undefined
  for (const name of onDisk ? await filesBelow(dirname(onDisk)) : []) addOwn(name)
  for (const path of [manifest.preview?.image, manifest.preview?.video]) if (path) addOwn(path)
  const assets = manifest.assets.map((asset) => {
    if (!isObject(asset)) return asset
    const { path, workspacePath, ...rest } = asset
    const shared = typeof workspacePath === 'string' ? add(safe(workspacePath)) : undefined
    return { ...rest, path: typeof path === 'string' ? addOwn(path) : shared }
  })
  sources.delete(SCENE_MANIFEST)

  const rewritten = Buffer.from(`${JSON.stringify({ ...manifest, sceneRoot: '.', assets }, null, 2)}\n`)
  return [
    { name: SCENE_MANIFEST, bytes: () => Readable.from([rewritten]) },
    ...[...sources].map(([name, source]) => ({ name, bytes: () => tree.read(source) })),
  ]
}

/** The files of a scene in the workspace. The first is its manifest. */
export function sceneFiles(context: Context, manifestPath: string): Promise<SceneFile[]> {
  const tree: Tree = {
    read: (path) => readWorkspaceFile(context, path),
    find: (path) => findWorkspaceFile(context, path),
  }
  // A manifest directly in a collection lies among the results of other runs.
  return gather(tree, manifestPath, manifestPath.split('/').length > 2)
}

/** A user's folder. If it was copied out of a workspace, its manifest's paths still start with its place there. */
function folderTree(folder: string): Tree {
  async function find(path: string): Promise<string | undefined> {
    const parts = path.split('/')
    for (const start of parts.keys()) {
      const file = join(folder, ...parts.slice(start))
      if ((await isFile(file)) && (await staysInside(folder, file))) return file
    }
    return undefined
  }
  return {
    find,
    async *read(path) {
      const file = await find(path)
      if (!file) throw badScene(folder, `it names ${path}, which is not in that folder`)
      yield* createReadStream(file)
    },
  }
}

export async function requireSceneRoute(context: Context, modelId: string): Promise<void> {
  const routes = await fetchRoutes(context)
  if (routes && !(SCENE_ROUTE in routes)) throw tooOld('scene', `cannot hand ${modelId} a scene`)
}

/** The workspace path of a scene on this machine. Modly takes no other, so one from outside is copied in. */
export async function placeScene(context: Context, manifestPath: string): Promise<string> {
  const workspace = (await locateModly(context)).workspace?.folder
  if (workspace && isInside(workspace, manifestPath))
    return relative(workspace, manifestPath).replaceAll('\\', '/')
  const { sceneRoot } = await readManifest(manifestPath, createReadStream(manifestPath))
  const files = await gather(folderTree(dirname(manifestPath)), posix.join(sceneRoot, SCENE_MANIFEST), true)
  const place = { hash: await hashScene(manifestPath), entry: SCENE_MANIFEST }
  const { workspacePath } = await placeInput(context, place, async (folder) => {
    // The manifest comes last, since it marks the copy as whole.
    for (const { name, bytes } of files.toReversed())
      await writeAtomically(join(folder, name), bytes(), { replace: true })
  })
  return workspacePath
}
