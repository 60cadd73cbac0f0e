import { type Context, uninterruptible } from '../../base/context.js'
import { ignoring, noteFailure } from '../../base/debug.js'
import { messageOf, type ModlyError, toModlyError } from '../../base/errors.js'
import { fingerprint } from '../../base/text/digest.js'
import type { JsonObject } from '../../base/text/json.js'
import { backendIdentity } from '../../modly/address.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { advanceQueue } from '../../runs/advance.js'
import { joinQueue, makesQueue, withQueueLock } from '../../runs/queue.js'
import { newRecord, type RunRecord, starting } from '../../runs/record.js'
import type { Spooled } from '../../runs/spool.js'
import { saveRecord, updateRecord } from '../../runs/store.js'
import { make } from '../make/make.js'
import { type MakeRequest, type MakeWatcher, outputFolderOf } from '../make/request.js'
import type { MakeReport } from '../make/result.js'
import { Journal } from './journal.js'
import { pictureOf } from './picture.js'
import { reportOf } from './report.js'
import type { HandedMake } from './start.js'

/** Ends `make` after its checks, when another worker is already doing the same. */
class AlreadyGoing extends Error {}

/** The options that were given, or undefined if none was. The shell gives an empty list where a tool gives nothing. */
function givenOf(options: JsonObject): JsonObject | undefined {
  const given = Object.entries(options).filter(([, value]) => value && JSON.stringify(value) !== '[]')
  return given.length > 0 ? Object.fromEntries(given) : undefined
}

/** What it takes, besides an input, a model and a take, to ask for the same shape again. */
function shapingOptions(request: MakeRequest): JsonObject | undefined {
  const { then, refineModel, workflow, input, mesh, view, cutout, param, params, paramsFile } = request
  return givenOf({ then, refineModel, workflow, input, mesh, view, cutout, param, params, paramsFile })
}

/** Puts a make among those that are going, unless one of them does the same work. Then it gives that one's id. */
function joinMakes(context: Context, id: string, store: () => Promise<unknown>, work?: string) {
  const queue = makesQueue(context)
  return withQueueLock(context, queue, async () => {
    const { going } = await advanceQueue(context, queue)
    const same = work && going.find((other) => !other.isCancelAsked && reportOf(other).fingerprint === work)
    if (same) return same.id
    await joinQueue(queue, id)
    await store()
    return undefined
  })
}

/** Does a make in this process, and records it as one in the background is, so that it is listed and can be cancelled. */
export async function makeRecorded(
  context: Context,
  request: MakeRequest,
  catalog?: NodeCatalog,
): Promise<MakeReport> {
  if (request.dryRun) return make(context, request, undefined, catalog)
  const fresh = newRecord({ kind: 'make', engine: 'local', inputs: {} })
  const record: RunRecord = { ...fresh, ...starting(), state: 'running' }
  const journal = new Journal(context, record)
  let isRecorded = false as boolean
  const watcher: MakeWatcher = {
    onPlanned: () => undefined,
    onRun: journal.noteRun,
    async onChecked(results) {
      journal.results = results
      journal.note({ options: shapingOptions(request) })
      isRecorded = results.some(({ status }) => status !== 'skipped')
      if (!isRecorded) return
      const store = () => saveRecord(context, { ...record, ...journal.standing })
      await joinMakes(context, record.id, store).catch(ignoring('recording a make'))
      journal.follow()
    },
  }
  const signal = AbortSignal.any([context.signal, journal.cancelled])
  let error: ModlyError | undefined
  try {
    const report = await make({ ...context, signal }, request, watcher, catalog)
    journal.noteOutcome(report)
    return report
  } catch (thrown) {
    error = toModlyError(thrown)
    journal.noteOutcome(error.data)
    throw thrown
  } finally {
    const end = journal.end(error)
    if (isRecorded) await updateRecord(context, record, end).catch(ignoring('recording the end of a make'))
  }
}

function backgroundWatcher(
  context: Context,
  record: RunRecord,
  request: MakeRequest,
  journal: Journal,
): MakeWatcher {
  const jobs: Record<string, string> = {}
  return {
    onPlanned: (out, job) => (jobs[out] = job),
    onRun: journal.noteRun,
    async onChecked(results) {
      // The jobs stand for the inputs and the files to write, however those were spelled.
      const { inputs, out, outDir, ...options } = request
      const modly = backendIdentity(context.settings.apiUrl)
      const work = fingerprint({ jobs, modly, options: givenOf(options) })
      journal.results = results
      journal.note({ options: shapingOptions(request) })
      journal.progress({ message: 'Starting' })
      if (results.length > 1) journal.note({ outDir: outputFolderOf(context, request) })
      const store = () => {
        journal.note({ fingerprint: work })
        return updateRecord(context, record, () => journal.standing)
      }
      const sameAs = await joinMakes(context, record.id, store, work)
      journal.note({ sameAs })
      if (sameAs) throw new AlreadyGoing()
    },
  }
}

/** The worker's context, made to stand where the caller stood. */
function asCaller(worker: Context, { cwd, surface, group, hasUrlVariable }: HandedMake): Context {
  const { MODLY_API_URL, ...others } = worker.settings.env
  const env = hasUrlVariable ? worker.settings.env : others
  return { ...worker, surface, group, settings: { ...worker.settings, cwd, env } }
}

/** Does the make that `startMake` handed over, keeps its record current, and gives the change that ends it. */
export async function performMake(
  worker: Context,
  record: RunRecord,
  spooled: Spooled,
): Promise<Partial<RunRecord>> {
  const handed = spooled.request as unknown as HandedMake
  const { request } = handed
  const journal = new Journal(worker, record)
  const { progress, warn, cancelled: signal } = journal
  const context = { ...asCaller(worker, handed), signal, progress, warn }
  journal.follow()
  let error: ModlyError | undefined
  try {
    journal.noteOutcome(await make(context, request, backgroundWatcher(context, record, request, journal)))
  } catch (thrown) {
    if (thrown instanceof AlreadyGoing) return journal.end(undefined)
    noteFailure('a make failed', thrown)
    error = toModlyError(thrown)
    journal.noteOutcome(error.data)
  }
  if (!signal.aborted && journal.standing.report?.fingerprint) {
    const picture = await pictureOf(uninterruptible(context), journal.results).catch((failure: unknown) => {
      warn(
        { code: 'NO_PREVIEW', message: `There is no contact sheet. ${messageOf(failure)}` },
        { isVital: true },
      )
      return {}
    })
    journal.note(picture)
  }
  return journal.end(error)
}
