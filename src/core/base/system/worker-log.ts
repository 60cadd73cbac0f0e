// The one log that all background workers share, since they have no stderr.
import { appendFileSync, renameSync, statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { ignoring } from '../debug.js'
import type { Folders } from '../settings.js'
import { truncate } from '../text/format.js'

const ROTATE_AT_BYTES = 256 * 1024
const LONGEST_ENTRY = 4000
const LINES_IN_REPORT = 40

function logPaths({ stateDir }: Folders) {
  return { current: join(stateDir, 'workers.log'), previous: join(stateDir, 'workers.1.log') }
}

/** A full log replaces the previous one, so the two stay small. */
export function appendToWorkerLog(folders: Folders, entry: string): void {
  const { current, previous } = logPaths(folders)
  if ((statSync(current, { throwIfNoEntry: false })?.size ?? 0) >= ROTATE_AT_BYTES)
    renameSync(current, previous)
  appendFileSync(current, `${truncate(entry, LONGEST_ENTRY)}\n`, { mode: 0o600 })
}

export async function readWorkerLogEnd(folders: Folders): Promise<string[]> {
  const { current, previous } = logPaths(folders)
  const read = (path: string) => readFile(path, 'utf8').catch(ignoring("reading the workers' log", ''))
  const texts = await Promise.all([previous, current].map(read))
  return texts.join('').split('\n').filter(Boolean).slice(-LINES_IN_REPORT)
}
