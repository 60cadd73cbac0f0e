import type { Context } from '../../base/context.js'
import { ignoring, noteFailure } from '../../base/debug.js'
import { messageOf } from '../../base/errors.js'
import { fingerprint } from '../../base/text/digest.js'
import { backendIdentity } from '../../modly/address.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { advanceQueue } from '../../runs/advance.js'
import { joinQueue, makesQueue, withQueueLock } from '../../runs/queue.js'
import { newRecord, type RunRecord, starting } from '../../runs/record.js'
import type { Spooled } from '../../runs/spool.js'
import { saveRecord, updateRecord } from '../../runs/store.js'
import type { MakeRequest } from '../make/request.js'
import type { MakeReport } from '../make/result.js'
import { givenOf, Journal } from './journal.js'
import { pictureOf } from './picture.js'
import { reportOf } from './report.js'
import type { HandedMake } from './start.js'

/** Puts a make among those that are going. It throws if one of them does the same work, and notes which. */
function joinMakes(
  context: Context,
  id: string,
  journal: Journal,
  store: () => Promise<unknown>,
  work?: string,
) {
  const queue = makesQueue(context)
  return withQueueLock(context, queue, async () => {
    const { going } = await advanceQueue(context, queue)
    const same = work && going.find((other) => !other.isCancelAsked && reportOf(other).fingerprint === work)
    Object.assign(journal.notes, same ? { sameAs: same.id } : { fingerprint: work })
    if (same) throw new Error(`${same.id} is doing this work.`)
    await joinQueue(queue, id)
    await store()
  })
}

/** Does a make in this process. If it has anything to do it gets a record, so that it is listed and can be cancelled. */
export async function makeRecorded(
  context: Context,
  request: MakeRequest,
  catalog?: NodeCatalog,
): Promise<MakeReport> {
  const fresh = newRecord({ kind: 'make', engine: 'local', inputs: {} })
  const record: RunRecord = { ...fresh, ...starting(), state: 'running' }
  const journal = new Journal(context, record)
  let isRecorded = false
  const onChecked = async () => {
    isRecorded = !request.dryRun && journal.results.some(({ status }) => status !== 'skipped')
    const store = () => saveRecord(context, { ...record, ...journal.standing })
    if (isRecorded) await joinMakes(context, record.id, journal, store).catch(ignoring('recording a make'))
  }
  return journal.make(context, request, onChecked, catalog).finally(async () => {
    if (isRecorded)
      await updateRecord(context, record, journal.end).catch(ignoring('ending the record of a make'))
  })
}

/** Does the make that `startMake` handed over, from where its caller stood, and gives the change that ends its record. */
export async function performMake(
  worker: Context,
  record: RunRecord,
  spooled: Spooled,
): Promise<Partial<RunRecord>> {
  const { request, cwd, surface, group, hasUrlVariable } = spooled.request as unknown as HandedMake
  const { MODLY_API_URL, ...others } = worker.settings.env
  const settings = { ...worker.settings, cwd, env: hasUrlVariable ? worker.settings.env : others }
  const journal = new Journal(worker, record)
  const { progress, warn } = journal
  const context = { ...worker, surface, group, settings, progress, warn, isDetached: true }
  const onChecked = () => {
    // The jobs stand for the inputs and the files to write, however those were spelled.
    const { inputs, out, outDir, ...options } = request
    const work = fingerprint([journal.jobs, backendIdentity(settings.apiUrl), givenOf(options)])
    return joinMakes(context, record.id, journal, () => updateRecord(context, record, journal.standing), work)
  }
  await journal
    .make(context, request, onChecked)
    .catch((error: unknown) => noteFailure('a make ended early', error))
  if (journal.notes.fingerprint && journal.end.state !== 'cancelled') {
    const picture = await pictureOf(context, journal.results).catch((failure: unknown) => {
      const message = `There is no contact sheet. ${messageOf(failure)}`
      journal.warn({ code: 'NO_PREVIEW', message }, { isVital: true })
    })
    Object.assign(journal.notes, picture)
  }
  return journal.end
}
