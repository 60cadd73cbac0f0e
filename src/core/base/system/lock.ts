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
/** Enough for a rival to add its ticket, see ours and step back. One that is still there holds the lock. */
const MOST_LOOKS = 5
let ticketsMade = 0

async function isValidTicket(path: string, holder: ProcessIdentity): Promise<boolean> {
  const state = checkProcess(holder)
  if (state !== 'unknown') return state === 'running'
  const stats = await stat(path).catch(ignoring("looking at a lock's ticket"))
  return stats !== undefined && Date.now() - stats.mtimeMs < UNPROVEN_LIFE_MS
}

/** The tickets of live processes, by name. Those of dead ones are cleared. */
async function liveTickets(folder: string, ownTicket?: string): Promise<Map<string, ProcessIdentity>> {
  const tickets = new Map<string, ProcessIdentity>()
  for (const name of await listFolder(folder)) {
    const [, pid, birth] = TICKET.exec(name) ?? []
    if (!pid || name === ownTicket) continue
    const holder = { pid: Number(pid), birth }
    const path = join(folder, name)
    if (await isValidTicket(path, holder)) tickets.set(name, holder)
    // Windows refuses while another process is clearing the same ticket.
    else await rm(path, { force: true }).catch(ignoring('clearing a dead ticket'))
  }
  return tickets
}

/** The live processes that have a ticket in the lock. */
export async function lockHolders(folder: string): Promise<ProcessIdentity[]> {
  return [...(await liveTickets(folder)).values()]
}

/** Adds a ticket in a process's name, and gives the ticket's file name. */
async function ticketFor(folder: string, { pid, birth = '' }: ProcessIdentity): Promise<string> {
  const ticket = `${pid}_${birth}_${ticketsMade++}`
  await makeFolder(folder, 0o700)
  await writeFile(join(folder, ticket), '', { mode: 0o600 })
  return ticket
}

async function tryOnce(folder: string): Promise<Release | undefined> {
  const ticket = await ticketFor(folder, identify())
  const release = () => rm(join(folder, ticket), { force: true })
  for (let looks = 0; looks < MOST_LOOKS; looks++) {
    const rivals = [...(await liveTickets(folder, ticket)).keys()]
    if (rivals.length === 0) return release
    // If all who meet stepped back, on a slow disk they would meet again and again. So the first by name stays.
    if (rivals.some((rival) => rival < ticket)) break
  }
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
    // A ticket that cannot win would only make another contender step back.
    const isWorthTrying = attempt === 1 || (await liveTickets(folder)).size === 0
    const release = isWorthTrying ? await tryOnce(folder) : undefined
    if (release || Date.now() >= deadline) return release
    // The pause is random, so that contenders spread out.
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
