import { constants } from 'node:fs'
import { access, link, lstat, open, rename, rm, stat, writeFile } from 'node:fs/promises'
import { basename, dirname, join, parse, resolve, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { ignoring } from '../debug.js'
import { invalid, type ModlyError, systemCode, toModlyError } from '../errors.js'
import {
  exists,
  ifPresent,
  isFolder,
  listFolder,
  makeFolder,
  nearestExisting,
  resolveLinks,
} from './files.js'
import { windowsNameProblem } from './paths.js'
import { isRunning } from './process-identity.js'

export type Content = string | Uint8Array | Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array>

export interface WriteOptions {
  /** Whether an existing file may be replaced. If not, it is kept and the write fails with `output_exists`. */
  replace: boolean
  /** Only the user may read the file and any folder made for it. */
  isPrivate?: boolean
  signal?: AbortSignal
}

const PARTIAL_NAME = /^\..*\.(\d+)-[a-z0-9]+\.modly-partial$/

/** A hidden name beside `path`, on the same disk, that tells which process is writing it. */
export function partialPathFor(path: string): string {
  const unique = `${process.pid}-${Math.random().toString(36).slice(2, 10)}`
  return join(dirname(path), `.${basename(path).slice(0, 40)}.${unique}.modly-partial`)
}

/** Removes the partial files that killed processes left in a folder. */
export async function sweepPartialFiles(folder: string): Promise<void> {
  for (const name of await listFolder(folder)) {
    const pid = PARTIAL_NAME.exec(name)?.[1]
    if (!pid || isRunning({ pid: Number(pid) })) continue
    // One that another program has open is left for the next sweep.
    await rm(join(folder, name), { force: true }).catch(ignoring('sweeping a partial file'))
  }
}

export function outputExists(path: string): ModlyError {
  return invalid(`${path} already exists.`, {
    field: 'out',
    reason: 'output_exists',
    path,
    hint: 'Choose another name, or pass --force to replace it.',
  })
}

async function checkWindowsPath(path: string): Promise<void> {
  const { root } = parse(path)
  for (const name of path.slice(root.length).split(sep)) {
    const problem = windowsNameProblem(name)
    if (!problem) continue
    throw invalid(`Windows does not allow the name "${name}", which ${problem}.`, {
      field: 'out',
      reason: 'illegal_name',
      path,
      hint: 'Choose a name without < > : " | ? *, that does not end in a dot or a space and is no device such as NUL.',
    })
  }
  if (await isFolder(root).catch(ignoring('looking for a drive', false))) return
  throw invalid(`There is no drive or share ${root} to hold ${basename(path)}.`, {
    field: 'out',
    reason: 'missing_drive',
    path,
    hint: 'Connect it, or choose another place.',
  })
}

/** Fails before any work is done if `path` could not be written. It creates nothing. */
export async function checkDestination(path: string, { replace }: { replace: boolean }): Promise<void> {
  if (process.platform === 'win32') await checkWindowsPath(resolve(path))
  if ((await ifPresent(stat(path)))?.isDirectory()) {
    throw invalid(`${path} is a folder.`, { field: 'out', reason: 'not_a_file', path, hint: 'Name a file.' })
  }
  if (!replace && (await ifPresent(lstat(path)))) throw outputExists(path)

  const folder = await nearestExisting(dirname(path))
  if (!(await stat(folder)).isDirectory()) {
    throw invalid(`${folder} is a file, so it cannot hold ${basename(path)}.`, {
      field: 'out',
      reason: 'not_a_folder',
      path,
      hint: 'Choose another folder.',
    })
  }
  await access(folder, constants.W_OK)
}

/** As long as the Modly app waits for a scanner or a dying worker to let go. */
const RENAME_PATIENCE_MS = 4700

/** Renames, and tries again while Windows refuses because another process has either side open. */
export async function renamePatiently(from: string, to: string): Promise<void> {
  const deadline = Date.now() + RENAME_PATIENCE_MS
  for (let attempt = 1; ; attempt++) {
    try {
      await rename(from, to)
      return
    } catch (error) {
      const isHeldOpen =
        process.platform === 'win32' && /^(EPERM|EBUSY|EACCES)$/.test(systemCode(error) ?? '')
      if (!isHeldOpen || Date.now() >= deadline) throw error
      await sleep(attempt * 20)
    }
  }
}

/** Gives a finished file its real name in one step. */
async function moveIntoPlace(partial: string, path: string, { replace }: WriteOptions): Promise<void> {
  if (replace) return renamePatiently(partial, path)
  try {
    // Unlike a rename, a link fails if the name was taken meanwhile.
    await link(partial, path)
  } catch (error) {
    if (systemCode(error) === 'EEXIST' || (await exists(path))) throw outputExists(path)
    return renamePatiently(partial, path) // FAT and some network disks have no hard links.
  }
  await rm(partial)
}

/** Writes a whole file or nothing, streaming `content` if it is iterable. Missing folders are made. */
export async function writeAtomically(path: string, content: Content, options: WriteOptions): Promise<void> {
  // Replacing a linked or restricted file, such as a dotfile, keeps its link and its mode.
  const previous = options.replace && !options.isPrivate ? await ifPresent(stat(path)) : undefined
  const target = previous ? await resolveLinks(path) : path
  const partial = partialPathFor(target)
  try {
    await makeFolder(dirname(target), options.isPrivate ? 0o700 : 0o777)
    const file = await open(partial, 'wx', previous?.mode ?? (options.isPrivate ? 0o600 : 0o666))
    try {
      await writeFile(file, content, { signal: options.signal })
      await file.datasync()
    } finally {
      await file.close()
    }
    await moveIntoPlace(partial, target, options)
  } catch (error) {
    await rm(partial, { force: true }).catch(ignoring('removing a partial file'))
    throw toModlyError(error, path)
  }
}
