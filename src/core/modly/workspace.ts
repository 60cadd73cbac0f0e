import { createReadStream } from 'node:fs'
import { mkdtemp } from 'node:fs/promises'
import { join, posix } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { invalid, isError, ModlyError } from '../base/errors.js'
import { isAbsolutePath } from '../base/system/paths.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import {
  exists,
  isFile,
  isFolder,
  listFolder,
  makeFolder,
  removeInside,
  staysInside,
} from '../base/system/files.js'
import { isRunning } from '../base/system/process-identity.js'
import { isLoopback } from './address.js'
import { callModly, explainTransport, ifServed, streamFromModly } from './api.js'
import { readModlyApp } from './app.js'
import { backendUnavailable, checkHealth } from './health.js'
import { normalizeWorkspacePath, workspaceUrl } from './workspace-path.js'

export const pathsShape = z.looseObject({ models_dir: z.string(), workspace_dir: z.string() })

/** Where results go while Modly's workspace is out of reach. */
export function ownWorkspaceDir({ settings }: Context): string {
  return join(settings.stateDir, 'workspace')
}

export async function reportedWorkspaceDir(context: Context): Promise<string | undefined> {
  if ((await checkHealth(context)).state !== 'up') return undefined
  return (await ifServed(callModly(context, { path: '/settings/paths' }, pathsShape)))?.workspace_dir
}

/** The running Modly's workspace, if that folder is on this machine. A tunnel is loopback too, so it must exist. */
async function sharedWorkspaceDir(context: Context): Promise<string | undefined> {
  const folder = isLoopback(context.settings.apiUrl) ? await reportedWorkspaceDir(context) : undefined
  return folder && (await isFolder(folder)) ? folder : undefined
}

/** Whether a path of this machine means the same file to Modly. One that does not tell its folders is believed. */
export async function isModlyOnThisMachine(context: Context): Promise<boolean> {
  if (await sharedWorkspaceDir(context)) return true
  return isLoopback(context.settings.apiUrl) && (await reportedWorkspaceDir(context)) === undefined
}

/** The workspace that the local engine writes into. */
export async function outputWorkspaceDir(context: Context): Promise<string> {
  return (await sharedWorkspaceDir(context)) ?? ownWorkspaceDir(context)
}

/** Checks a user's workspace path and makes it relative. Only an absolute one costs a request. */
export async function resolveWorkspacePath(context: Context, given: string, field: string): Promise<string> {
  if (!isAbsolutePath(given.trim())) return normalizeWorkspacePath(given, field)
  const modlyRoot =
    (await reportedWorkspaceDir(context)) ?? (await readModlyApp(context.settings)).workspaceDir
  return normalizeWorkspacePath(given, field, [ownWorkspaceDir(context), modlyRoot])
}

async function fileIn(root: string | undefined, path: string): Promise<string | undefined> {
  if (!root || !(await isFile(join(root, path)))) return undefined
  if (await staysInside(root, join(root, path))) return join(root, path)
  throw invalid(`${path} is a link that leads out of the workspace.`, {
    field: 'path',
    reason: 'path_traversal',
    hint: 'Copy the file into the workspace.',
  })
}

/** The file in our own workspace, or with Modly down in the installed app's: those that Modly cannot serve. */
async function findUnservedFile(context: Context, path: string): Promise<string | undefined> {
  const own = await fileIn(ownWorkspaceDir(context), path)
  if (own || !isLoopback(context.settings.apiUrl) || (await checkHealth(context)).state === 'up') return own
  return fileIn((await readModlyApp(context.settings)).workspaceDir, path)
}

/** Where a workspace file is on this machine's disk, if it is. */
export async function findWorkspaceFile(context: Context, path: string): Promise<string | undefined> {
  return (await findUnservedFile(context, path)) ?? fileIn(await sharedWorkspaceDir(context), path)
}

async function* download(context: Context, path: string): AsyncIterable<Buffer> {
  const request = { path: workspaceUrl(path.split('/').map(encodeURIComponent).join('/')) }
  const health = await checkHealth(context)
  if (health.state !== 'up') throw backendUnavailable(context, health)
  try {
    yield* (await streamFromModly(context, request)).body
  } catch (error) {
    if (!isError(error, 'NOT_FOUND')) throw explainTransport(error, context, request)
    throw new ModlyError('NOT_FOUND', `There is no ${path} in Modly's workspace (${error.message}).`, {
      hint: '`modly runs list` shows the workspace path of each result, and `modly mesh convert` takes a local file. After `modly config paths set`, look in the previous workspace.',
      details: { ...error.details, path },
    })
  }
}

/** A workspace file's bytes, as a stream, from wherever the file is. */
export async function* readWorkspaceFile(context: Context, path: string): AsyncIterable<Buffer> {
  const file = await findUnservedFile(context, path)
  yield* file ? createReadStream(file) : download(context, path)
}

/** Whether a workspace file or folder is there, on this machine's disk or on Modly's. */
export async function hasWorkspaceFile(context: Context, path: string): Promise<boolean> {
  if (await findUnservedFile(context, path)) return true
  const shared = await sharedWorkspaceDir(context)
  if (shared && (await exists(join(shared, path)))) return true
  try {
    const chunks = download(context, path)[Symbol.asyncIterator]()
    await chunks.next()
    await chunks.return?.()
    return true
  } catch (error) {
    if (isError(error, 'NOT_FOUND')) return false
    throw error
  }
}

/** Runs `use` in a new private folder, which is removed afterwards, as are those of killed processes. */
export async function withScratchFolder<T>(
  { settings }: Context,
  use: (folder: string) => Promise<T>,
): Promise<T> {
  const root = join(settings.stateDir, 'scratch')
  // A folder with a file that another program has open is left for the next time.
  const remove = (folder: string) => removeInside(root, folder).catch(ignoring('removing a scratch folder'))
  await makeFolder(root, 0o700)
  for (const name of await listFolder(root)) {
    const pid = /^(\d+)-/.exec(name)?.[1]
    if (pid && !isRunning({ pid: Number(pid) })) await remove(join(root, name))
  }
  const folder = await mkdtemp(join(root, `${process.pid}-`))
  try {
    return await use(folder)
  } finally {
    await remove(folder)
  }
}

/** Gives `use` a workspace file on this machine's disk: the file itself, or a download that lasts for the call. */
export async function withWorkspaceFile<T>(
  context: Context,
  path: string,
  use: (file: string) => Promise<T>,
): Promise<T> {
  const file = await findWorkspaceFile(context, path)
  if (file) return use(file)
  return withScratchFolder(context, async (folder) => {
    const copy = join(folder, posix.basename(path))
    await writeAtomically(copy, download(context, path), { replace: true, isPrivate: true })
    return use(copy)
  })
}
