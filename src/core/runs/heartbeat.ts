import { rm, stat, utimes, writeFile } from 'node:fs/promises'

import { ifPresent } from '../base/system/files.js'
import { liveWorker } from './queue-worker.js'
import { heartbeatPath, type Queue } from './queue.js'

// While the queue's worker hears from Modly and stores what it hears, a run's record is all that anyone need read.
// Once it does not, each caller asks Modly, and so learns what is wrong.

const STALE_MS = 2000

export async function beat(queue: Queue, id: string): Promise<void> {
  const [path, now] = [heartbeatPath(queue, id), new Date()]
  await writeFile(path, '', { mode: 0o600, flag: 'a' })
  await utimes(path, now, now)
}

export function stopBeating(queue: Queue, id: string): Promise<void> {
  return rm(heartbeatPath(queue, id), { force: true })
}

export async function isWatched(queue: Queue, id: string): Promise<boolean> {
  const lastBeat = (await ifPresent(stat(heartbeatPath(queue, id))))?.mtimeMs ?? 0
  return Math.abs(Date.now() - lastBeat) < STALE_MS && (await liveWorker(queue)) !== undefined
}
