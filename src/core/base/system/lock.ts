import { rm, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { ignoring } from '../debug.js'
import { ModlyError } from '../errors.js'
import { listFolder, makeFolder } from './files.js'
import { checkProcess, identify, type ProcessIdentity } from './process-identity.js'

/*
 * A lock is a folder of tickets, each named after its process. Whoever adds a ticket and then finds no other
 * live one holds the lock. Unlike lock libraries that expire by time, it is free the moment its holder is
 * killed, and is never lost while the holder is busy or asleep.
 */

export type Release = () => Promise<void>

const TICKET = /^(\d+)_(\w+)_\w+$/
const PATIENCE_MS = 120_000
/** A holder that cannot be told from a stranger with its pid is believed for this long. */
const UNPROVEN_LIFE_MS = 60_000
let ticketsMade = 0

async function isValidTicket(path: string, holder: ProcessIdentity): Promise<boolean> {
  const state = checkProcess(holder)
  if (state !== 'unknown') return state === 'running'
  const stats = await stat(path).catch(ignoring("looking at a lock's ticket"))
  return stats !== undefined && Date.now() - stats.mtimeMs < UNPROVEN_LIFE_MS
}

/** The live processes that have a ticket in the lock. The tickets of dead ones are cleared. */
export async function lockHolders(folder: string, ownTicket?: string): Promise<ProcessIdentity[]> {
  const holders: ProcessIdentity[] = []
  for (const name of await listFolder(folder)) {
    const [, pid, birth] = TICKET.exec(name) ?? []
    if (!pid || name === ownTicket) continue
    const holder = { pid: Number(pid), birth }
    const path = join(folder, name)
    if (await isValidTicket(path, holder)) holders.push(holder)
    // Windows refuses while another process is clearing the same ticket.
    else await rm(path, { force: true }).catch(ignoring('clearing a dead ticket'))
  }
  return holders
}

/** Adds a ticket in a process's name, and gives the ticket's file name. */
export async function ticketFor(folder: string, { pid, birth = '' }: ProcessIdentity): Promise<string> {
  const ticket = `${pid}_${birth}_${ticketsMade++}`
  await makeFolder(folder, 0o700)
  await writeFile(join(folder, ticket), '', { mode: 0o600 })
  return ticket
}

async function tryOnce(folder: string): Promise<Release | undefined> {
  const ticket = await ticketFor(folder, identify())
  const release = () => rm(join(folder, ticket), { force: true })
  if ((await lockHolders(folder, ticket)).length === 0) return release
  await release()
  return undefined
}

/** Takes the lock, or gives undefined if it is still held after `waitMs`. */
export async function acquireLock(
  folder: string,
  { waitMs, signal }: { waitMs: number; signal?: AbortSignal | undefined },
): Promise<Release | undefined> {
  const deadline = Date.now() + waitMs
  for (let attempt = 1; ; attempt++) {
    const release = await tryOnce(folder)
    if (release || Date.now() >= deadline) return release
    // Contenders that saw each other all step back, so the pause is random.
    await sleep(1 + Math.random() * Math.min(attempt * 4, 60), undefined, { signal })
  }
}

// Callers in one process take turns in memory, so a hundred tool calls do not fight over the folder.
const lastInLine = new Map<string, Promise<unknown>>()

/** Runs a short piece of work while holding the lock. It is not re-entrant. */
export async function withLock<T>(folder: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  const turn = async (): Promise<T> => {
    const release = await acquireLock(folder, { waitMs: PATIENCE_MS, signal })
    if (!release) {
      const pids = (await lockHolders(folder)).map(({ pid }) => pid).join(', ')
      throw new ModlyError('TIMEOUT', `Process ${pids} has held the lock ${folder} for too long.`, {
        hint: 'End or resume that process, then try again.',
      })
    }
    try {
      return await work()
    } finally {
      await release()
    }
  }

  const result = (lastInLine.get(folder) ?? Promise.resolve()).then(turn, turn)
  lastInLine.set(folder, result)
  try {
    return await result
  } finally {
    if (lastInLine.get(folder) === result) lastInLine.delete(folder)
  }
}
