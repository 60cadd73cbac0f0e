import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { isRunning, type ProcessIdentity } from '../../base/system/process-identity.js'
import { removeSpool } from '../../runs/spool.js'
import { explainUnrecorded } from '../../runs/store.js'
import { spawnWorker } from '../../runs/worker-process.js'
import type { MakeRequest } from '../make/request.js'
import { handOver } from './hand-over.js'
import { type MakeRecord, newMakeId, revivedError } from './record.js'
import { askToCancel, loadMake, removeMake } from './store.js'

const POLL_MS = 20

async function launch(context: Context, id: string, request: MakeRequest): Promise<ProcessIdentity> {
  try {
    await handOver(context, id, request)
    return await spawnWorker(context, ['make', id])
  } catch (error) {
    await removeSpool(context, id).catch(ignoring('removing a request'))
    throw explainUnrecorded(context, error)
  }
}

/** Gives the record once the checks are over, whichever way they went, or as it stands when patience runs out. */
async function waitForChecks(
  context: Context,
  id: string,
  worker: ProcessIdentity,
  patienceMs: number,
): Promise<MakeRecord> {
  const deadline = Date.now() + patienceMs
  for (;;) {
    const wasRunning = isRunning(worker)
    const record = await loadMake(context, id)
    if (record && (record.fingerprint || record.state !== 'running')) return record
    if (!wasRunning) {
      await removeSpool(context, id)
      await removeMake(context, { id })
      throw new ModlyError('MODLY_ERROR', 'The process that was to do the work ended before it began.', {
        hint: 'Nothing was started. Ask again, and if that fails too, run `modly doctor --report`.',
      })
    }
    if (record && Date.now() >= deadline) return record
    context.progress({ message: 'Checking the inputs' })
    await sleep(POLL_MS, undefined, { signal: context.signal })
  }
}

/**
 * Hands a request to a worker that outlasts this process, and gives the make's id once its checks have passed.
 * It throws what `make` refuses. If the same work is already going, it gives that make's id.
 * Checks that outlast `patienceMs` go on in the background, where a refusal becomes the make's failure.
 */
export async function startMake(
  context: Context,
  request: MakeRequest,
  patienceMs = Infinity,
): Promise<string> {
  const id = newMakeId()
  const worker = await launch(context, id, request)
  const record = await waitForChecks(context, id, worker, patienceMs).catch(async (error: unknown) => {
    // A person who presses Ctrl-C means it. A client that gives up on a call will ask again, and joins this make.
    if (context.signal.aborted && context.surface === 'cli') await askToCancel(context, id)
    throw error
  })
  if (record.fingerprint || record.state === 'running') return id

  await removeMake(context, record)
  if (record.sameAs) return record.sameAs
  const { error, results, summary } = record
  const refusal = error ? revivedError(error) : new ModlyError('INTERRUPTED', 'Interrupted.')
  const isBatch = summary.planned + summary.skipped + summary.failed > 1
  throw refusal.with({ data: isBatch ? { results, summary } : undefined })
}
