import { availableParallelism } from 'node:os'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../base/context.js'
import { debug, ignoring } from '../base/debug.js'
import { invalid, messageOf } from '../base/errors.js'
import { type Environment, variable } from '../base/settings.js'
import { killTree } from '../base/system/child-process.js'
import { checkProcess, type ProcessIdentity } from '../base/system/process-identity.js'
import { ending, failed, hasEnded, type RunRecord } from './record.js'
import { endIfAbandoned } from './refresh.js'
import { finishRecord, loadRecord, updateRecord } from './store.js'
import { giveToSpareWorker, type Launch, spawnWorker } from './worker-process.js'

/** A make that is busy hears nothing. Files are written atomically, so it can then be killed. */
const STOP_PATIENCE_MS = 5000
const STOP_POLL_MS = 25

/** How many local runs may go at once. */
export function localRunLimit(env: Environment): number {
  const given = variable(env, 'MODLY_LOCAL_RUNS')
  if (given === undefined) return availableParallelism()
  if (/^[1-9]\d*$/.test(given)) return Number(given)
  throw invalid(`MODLY_LOCAL_RUNS is "${given}", which is not a whole number above 0.`, {
    field: 'MODLY_LOCAL_RUNS',
    reason: 'out_of_range',
    hint: 'Set it to how many runs may go at once on this machine, or unset it for one per core.',
  })
}

/** Hands a run over to its own process. The starter and that process both call it, as either may be first. */
export function handOver(context: Context, record: RunRecord, owner: ProcessIdentity): Promise<RunRecord> {
  const startedAt = new Date().toISOString()
  return updateRecord(context, record, ({ state, step = 'Starting' }) =>
    state === 'starting' ? { state: 'running', owner, progress: 0, step, startedAt } : undefined,
  )
}

/** Starts the process of a `starting` run, or fails the run. */
export async function launchRun(context: Context, record: RunRecord, launch?: Launch): Promise<RunRecord> {
  try {
    const settings = { ...context.settings, ...launch }
    const spare = record.kind === 'make' ? await giveToSpareWorker(context, record.id) : undefined
    const owner = spare ?? (await spawnWorker({ ...context, settings }, ['local-run', record.id]))
    debug('queue', `started run ${record.id} as process ${owner.pid}`)
    return await handOver(context, record, owner)
  } catch (error) {
    await finishRecord(context, record, failed(messageOf(error))).catch(ignoring('storing a failed start'))
    throw error
  }
}

/**
 * Gives a make time to stop between two steps, since killing it could leave a create without its answer. Then it is
 * killed alone: on Windows its tree holds the queue's worker, which serves others too.
 */
async function stopMake(context: Context, record: RunRecord): Promise<void> {
  // A frozen make may hold the lock of its record.
  const patience = AbortSignal.timeout(STOP_PATIENCE_MS)
  const asking = updateRecord(context, record, { isCancelAsked: true }, patience)
  let current = await asking.catch(ignoring('asking a make to stop', record))
  while (!hasEnded(current) && !patience.aborted) {
    await sleep(STOP_POLL_MS)
    current = await endIfAbandoned(context, (await loadRecord(context, record.id)) ?? record)
  }
  // Until it is running, its owner is whoever started it.
  const { state, owner } = current
  if (state === 'running' && owner && checkProcess(owner) === 'running') process.kill(owner.pid, 'SIGKILL')
}

/** Ends a local run, waiting or going, along with its children. One that has just finished stays as it is. */
export async function cancelLocally(context: Context, record: RunRecord): Promise<RunRecord> {
  if (record.kind === 'make') await stopMake(context, record)
  return updateRecord(context, record, ({ kind, state, owner }) => {
    if (kind !== 'make' && state === 'running' && owner && !killTree(owner)) {
      const message = `Process ${owner.pid} was not killed, because that was refused or it may be another program by now. If it is still doing this run, end it yourself.`
      context.warn({ code: 'PROCESS_NOT_KILLED', message })
    }
    return ending({ state: 'cancelled' })
  })
}
