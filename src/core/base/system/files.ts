import type { Stats } from 'node:fs'
import { mkdir, open, readdir, readFile, realpath, rm, stat } from 'node:fs/promises'
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { ignoring } from '../debug.js'
import { invalid, ModlyError, systemCode } from '../errors.js'
import { count, formatBytes } from '../text/format.js'

/** Resolves to undefined where the path is not there, and passes on any other failure. */
export async function ifPresent<T>(operation: Promise<T>): Promise<T | undefined> {
  try {
    return await operation
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '')) return undefined
    throw error
  }
}

export async function exists(path: string): Promise<boolean> {
  return (await ifPresent(stat(path))) !== undefined
}

export async function isFile(path: string): Promise<boolean> {
  return (await ifPresent(stat(path)))?.isFile() ?? false
}

export async function isFolder(path: string): Promise<boolean> {
  return (await ifPresent(stat(path)))?.isDirectory() ?? false
}

/** The names in a folder, sorted, or none if it is not there. */
export async function listFolder(path: string): Promise<string[]> {
  return ((await ifPresent(readdir(path))) ?? []).sort()
}

/** Makes a folder and its parents. Node's recursive mkdir hides a read-only or full disk, and never ends in /proc. */
export async function makeFolder(path: string, mode = 0o777, makesParents = true): Promise<void> {
  try {
    await mkdir(path, { mode })
  } catch (error) {
    if (await isFolder(path)) return
    if (systemCode(error) !== 'ENOENT' || !makesParents || dirname(path) === path) throw error
    await makeFolder(dirname(path), mode)
    await makeFolder(path, mode, false)
  }
}

/** Whether `path` lies strictly below `root`, judged by the text of the paths alone. */
export function isInside(root: string, path: string): boolean {
  const step = relative(root, path)
  return step !== '' && step !== '..' && !step.startsWith(`..${sep}`) && !isAbsolute(step)
}

/** Follows the links in as much of the path as exists. */
export async function resolveLinks(path: string): Promise<string> {
  const real = await ifPresent(realpath(path))
  if (real !== undefined || dirname(path) === path) return real ?? path
  return join(await resolveLinks(dirname(path)), basename(path))
}

/** Whether `path` is still below `root` once links are followed. */
export async function staysInside(root: string, path: string): Promise<boolean> {
  return isInside(await resolveLinks(root), await resolveLinks(path))
}

/** libuv's flag for opening a file on Windows only if nobody else has it open. */
const UV_FS_O_EXLOCK = 0x1000_0000

/** Whether the file is there and no process has it open. Only Windows tells, so elsewhere it is false. */
export async function isUnusedFile(path: string): Promise<boolean> {
  if (process.platform !== 'win32') return false
  const file = await open(path, UV_FS_O_EXLOCK).catch(ignoring('opening a file exclusively'))
  await file?.close()
  return file !== undefined
}

const REMOVAL_PAUSES_MS = [100, 200, 300]

/** Not with rm's own `maxRetries`, which retries at every level: one locked file deep in a venv then takes hours. */
async function removeTree(path: string): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      await rm(path, { recursive: true, force: true })
      return
    } catch (error) {
      const pause = REMOVAL_PAUSES_MS[attempt]
      if (!pause || !/^(EBUSY|ENOTEMPTY|EPERM|EMFILE|ENFILE)$/.test(systemCode(error) ?? '')) throw error
      await sleep(pause)
    }
  }
}

/**
 * The only recursive delete: `path` must be below `root`. Of a link, only the link goes.
 * If a file is in use, it fails within a second, and the rest is gone.
 */
export async function removeInside(root: string, path: string): Promise<void> {
  const target = join(await resolveLinks(dirname(resolve(path))), basename(resolve(path)))
  if (!isAbsolute(root) || !isInside(await resolveLinks(root), target)) {
    throw new ModlyError('MODLY_ERROR', `Refused to delete ${path}, which is not inside ${root}.`)
  }
  await removeTree(target)
}

export interface UserFileRules {
  /** The input's name, for an error's details. */
  field: string
  maxBytes: number
}

/** Node reads a byte that is not UTF-8 as U+FFFD, and the name that it gives then leads nowhere. */
export const hasLostBytes = (path: string) => path.includes('\uFFFD')

export function unreadableName(path: string): ModlyError {
  return invalid(`The name ${path} is not UTF-8, so it cannot be opened.`, {
    reason: 'name_not_utf8',
    path,
    hint: 'Rename the file or folder that shows \uFFFD. For many, `convmv -f latin1 -t utf8 -r --notest FOLDER` does it.',
  })
}

/** Checks that a path the user named is a regular file within its size limit. */
export async function statUserFile(path: string, { field, maxBytes }: UserFileRules): Promise<Stats> {
  const stats = path.includes('\0') ? undefined : await ifPresent(stat(path))
  if (!stats && hasLostBytes(path)) throw unreadableName(path)
  if (!stats) {
    throw invalid(`There is no file at ${path}.`, {
      field,
      reason: 'missing_file',
      path,
      hint: 'Check the path.',
    })
  }
  if (!stats.isFile()) {
    throw invalid(`${path} is ${stats.isDirectory() ? 'a folder' : 'not a regular file'}.`, {
      field,
      reason: 'not_a_file',
      path,
      hint: 'Name a file.',
    })
  }
  if (stats.size > maxBytes) {
    throw invalid(`${path} has ${count(stats.size, 'byte')}, over the limit of ${formatBytes(maxBytes)}.`, {
      field,
      reason: 'too_large',
      path,
      limit: maxBytes,
      hint: 'Use a smaller file.',
    })
  }
  return stats
}

export async function readUserFile(path: string, rules: UserFileRules): Promise<Buffer> {
  await statUserFile(path, rules)
  return readFile(path)
}

/** `path`, or the nearest folder above it that exists. */
export async function nearestExisting(path: string): Promise<string> {
  return (await exists(path)) || dirname(path) === path ? path : nearestExisting(dirname(path))
}
