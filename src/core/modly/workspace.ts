import { createReadStream } from 'node:fs'
import { mkdtemp, stat } from 'node:fs/promises'
import { join, posix } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { invalid, isError, ModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import {
  exists,
  ifPresent,
  isFile,
  listFolder,
  makeFolder,
  removeInside,
  staysInside,
} from '../base/system/files.js'
import { isAbsolutePath } from '../base/system/paths.js'
import { isRunning } from '../base/system/process-identity.js'
import { explainTransport, streamFromModly } from './api.js'
import { readModlyApp } from './app.js'
import { backendUnavailable, checkHealth } from './health.js'
import { wasModlyElsewhere } from './last-seen.js'
import { isModlyElsewhere, locateModly, mustRunThere } from './location.js'
import { httpStatusOf } from './replies.js'
import { normalizeWorkspacePath, workspaceUrl } from './workspace-path.js'

/** Where results go while Modly's workspace is out of reach. */
export function ownWorkspaceDir({ settings }: Context): string {
  return join(settings.stateDir, 'workspace')
}

export async function reportedWorkspaceDir(context: Context): Promise<string | undefined> {
  return (await locateModly(context)).paths?.workspace_dir
}

/** The running Modly's workspace, if that very folder is on this machine's disk. */
async function sharedWorkspaceDir(context: Context): Promise<string | undefined> {
  return (await locateModly(context)).workspace?.folder
}

/** The workspace that the local engine writes into. */
export async function outputWorkspaceDir(context: Context): Promise<string> {
  const { workspace } = await locateModly(context)
  return workspace?.isWritable ? workspace.folder : ownWorkspaceDir(context)
}

/** Whether Modly finds a file of this machine under the same path. */
export async function canModlyRead(context: Context, path: string): Promise<boolean> {
  if (!(await isModlyElsewhere(context))) return true
  const shared = await sharedWorkspaceDir(context)
  return shared !== undefined && (await staysInside(shared, path))
}

/** Refuses a result that was made on this machine, where a Modly elsewhere would have to open it. */
export async function requireFileAtModly(context: Context, path: string): Promise<void> {
  if (!(await isFile(join(ownWorkspaceDir(context), path))) || !(await isModlyElsewhere(context))) return
  throw mustRunThere(
    context,
    `its API cannot take ${path}, which was made on this one`,
    "First save the file with `modly mesh export`, and copy it into that Modly's workspace.",
  )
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
  if (own || (await wasModlyElsewhere(context.settings)) || (await checkHealth(context)).state === 'up')
    return own
  return fileIn((await readModlyApp(context.settings)).workspaceDir, path)
}

/** Where a workspace file is on this machine's disk, if it is. */
export async function findWorkspaceFile(context: Context, path: string): Promise<string | undefined> {
  return (await findUnservedFile(context, path)) ?? fileIn(await sharedWorkspaceDir(context), path)
}

const fileUrl = (path: string) => workspaceUrl(path.split('/').map(encodeURIComponent).join('/'))

async function* download(context: Context, path: string): AsyncIterable<Buffer> {
  const request = { path: fileUrl(path) }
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

export interface FileState {
  /** Changes when the file is written again. Absent for a folder, or if Modly does not tell. */
  version?: string | undefined
  /** When it was last written, by this machine's clock. */
  modifiedMs?: number | undefined
}

async function fetchFileState(context: Context, path: string): Promise<FileState | undefined> {
  const request = { path: fileUrl(path), headers: { range: 'bytes=0-0' } }
  try {
    const { headers, body } = await streamFromModly(context, request)
    // Modly's clock may differ from ours, so only the file's age is taken from it.
    const ageMs = Date.parse(headers.date ?? '') - Date.parse(headers['last-modified'] ?? '')
    const modifiedMs = Number.isNaN(ageMs) ? undefined : Date.now() - ageMs
    const chunks = body[Symbol.asyncIterator]()
    await chunks.next()
    await chunks.return?.()
    return { version: headers.etag, modifiedMs }
  } catch (error) {
    if (isError(error, 'NOT_FOUND')) return undefined
    // An empty file has no first byte.
    if (httpStatusOf(error) === 416) return {}
    throw explainTransport(error, context, request)
  }
}

/** A workspace file or folder as it is now, on this machine's disk or on Modly's. Undefined if it is not there. */
export async function workspaceFileState(context: Context, path: string): Promise<FileState | undefined> {
  const file = await findWorkspaceFile(context, path)
  const stats = file && (await ifPresent(stat(file)))
  if (stats) return { version: `${stats.mtimeMs}-${stats.size}`, modifiedMs: stats.mtimeMs }
  const shared = await sharedWorkspaceDir(context)
  return shared && (await exists(join(shared, path))) ? {} : fetchFileState(context, path)
}

const scratchRoot = ({ settings }: Context) => join(settings.stateDir, 'scratch')

/** A folder with a file that another program has open is left for the next sweep. */
const removeScratchFolder = (context: Context, folder: string) =>
  removeInside(scratchRoot(context), folder).catch(ignoring('removing a scratch folder'))

/** Removes the scratch folders of killed processes. */
export async function sweepScratchFolders(context: Context): Promise<void> {
  for (const name of await listFolder(scratchRoot(context))) {
    const pid = /^(\d+)-/.exec(name)?.[1]
    if (pid && !isRunning({ pid: Number(pid) }))
      await removeScratchFolder(context, join(scratchRoot(context), name))
  }
}

/** Runs `use` in a new private folder, which is removed afterwards. */
export async function withScratchFolder<T>(
  context: Context,
  use: (folder: string) => Promise<T>,
): Promise<T> {
  await makeFolder(scratchRoot(context), 0o700)
  await sweepScratchFolders(context)
  const folder = await mkdtemp(join(scratchRoot(context), `${process.pid}-`))
  try {
    return await use(folder)
  } finally {
    await removeScratchFolder(context, folder)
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
