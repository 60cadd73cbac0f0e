import { type Context, uninterruptible } from '../../base/context.js'
import { ignoring, noteFailure } from '../../base/debug.js'
import { messageOf, type ModlyError, toModlyError } from '../../base/errors.js'
import { fingerprint } from '../../base/text/digest.js'
import { backendIdentity } from '../../modly/address.js'
import { make } from '../make/make.js'
import type { MakeRequest, MakeWatcher } from '../make/request.js'
import type { MakeReport } from '../make/result.js'
import { outputFolderOf } from '../make/targets.js'
import { endRuns } from './end-runs.js'
import { takeOver } from './hand-over.js'
import { Journal } from './journal.js'
import { pictureOf } from './picture.js'
import { storedError } from './record.js'
import { claimWork, isCancelAsked } from './store.js'

const TICK_MS = 100

/** Ends `make` after its checks, when another worker is already doing the same. */
class AlreadyGoing extends Error {}

function watcherFor(context: Context, request: MakeRequest, journal: Journal): MakeWatcher {
  const jobs: Record<string, string> = {}
  return {
    onPlanned: (out, job) => (jobs[out] = job),
    onRun: journal.noteRun,
    async onChecked(results) {
      const { preview, gallery, fresh, force, dryRun } = request
      const modly = backendIdentity(context.settings.apiUrl)
      const work = fingerprint({
        jobs,
        modly,
        options: [preview, gallery, fresh, force, dryRun].map(Boolean),
      })
      journal.results = results
      journal.note({ progress: undefined })
      if (results.length > 1) journal.note({ outDir: outputFolderOf(context, request) })
      const sameAs = await claimWork(context, journal.record, work)
      journal.note(sameAs ? { sameAs } : { fingerprint: work })
      if (sameAs) throw new AlreadyGoing()
    },
  }
}

async function attempt(context: Context, request: MakeRequest, journal: Journal) {
  let error: ModlyError | undefined
  let report: Partial<MakeReport> | undefined
  try {
    report = await make(context, request, watcherFor(context, request, journal))
  } catch (thrown) {
    if (thrown instanceof AlreadyGoing) return undefined
    noteFailure('a make failed', thrown)
    error = toModlyError(thrown)
    report = error.data
  }
  journal.results = report?.results ?? journal.results
  journal.note({ gallery: report?.gallery })
  return error
}

/** Does the make that `startMake` handed over, and keeps its record current until it has ended. */
export async function performMake(base: Context, id: string): Promise<void> {
  const { request, caller } = await takeOver(base, id)
  const journal = new Journal(caller, id)
  journal.progress({ message: 'Checking the inputs' })
  const stop = new AbortController()
  const context: Context = {
    ...caller,
    signal: stop.signal,
    progress: journal.progress,
    warn: (warning) => journal.warn(warning),
  }
  const tick = async () => {
    if (await isCancelAsked(context, id)) stop.abort()
    await journal.save()
  }
  const ticking = setInterval(() => void tick().catch(ignoring('storing how a make stands')), TICK_MS)

  const error = await attempt(context, request, journal)
  const isCancelled = error?.kind === 'INTERRUPTED'
  const tidying: Context = {
    ...uninterruptible(context),
    warn: (warning) => journal.warn(warning, { isVital: true }),
  }
  if (isCancelled) await endRuns(tidying, journal.record)
  else if (journal.record.fingerprint) {
    const picture = await pictureOf(tidying, journal.results).catch((failure: unknown) => {
      tidying.warn({ code: 'NO_PREVIEW', message: `There is no contact sheet. ${messageOf(failure)}` })
      return {}
    })
    journal.note(picture)
  }
  clearInterval(ticking)
  if (isCancelled) journal.note({ state: 'cancelled' })
  else journal.note(error ? { state: 'failed', error: storedError(error) } : { state: 'done' })
  await journal.save()
}
