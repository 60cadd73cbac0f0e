import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { isError, ModlyError } from '../../base/errors.js'
import { variable } from '../../base/settings.js'
import { launchRun } from '../../runs/local.js'
import { hasEnded, newRecord, type RunRecord, starting } from '../../runs/record.js'
import { endIfAbandoned } from '../../runs/refresh.js'
import { writeSpool } from '../../runs/spool.js'
import {
  explainUnrecorded,
  loadRecord,
  removeRecord,
  requireRoomToRecord,
  saveRecord,
  updateRecord,
} from '../../runs/store.js'
import { waitForRun } from '../../runs/wait.js'
import { keepSpareWorker } from '../../runs/worker-process.js'
import type { MakeRequest } from '../make/request.js'
import { shownResults } from './brief.js'
import { errorOf, reportOf } from './report.js'

/** A request may hold a secret param, so it reaches the worker in a private file that lasts only until it is read. */
export interface HandedMake extends Pick<Context, 'surface' | 'group'> {
  request: MakeRequest
  cwd: string
  /** A worker is always told Modly's address by MODLY_API_URL, but hints must speak of the caller's variables. */
  hasUrlVariable: boolean
}

async function launch(context: Context, request: MakeRequest): Promise<RunRecord> {
  const { settings, surface, group } = context
  const hasUrlVariable = variable(settings.env, 'MODLY_API_URL') !== undefined
  const handed = { request, cwd: settings.cwd, surface, group, hasUrlVariable } satisfies HandedMake
  const record = {
    ...newRecord({ kind: 'make', engine: 'local', inputs: {} }),
    ...starting(),
    step: 'Checking the inputs',
  }
  try {
    await requireRoomToRecord(context)
    await Promise.all([saveRecord(context, record), writeSpool(context, record.id, { request: handed })])
    return await launchRun(context, record)
  } catch (error) {
    await removeRecord(context, record).catch(ignoring('removing a make that did not start'))
    throw explainUnrecorded(context, error)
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
  const launched = await launch(context, request)
  const isChecked = (record: RunRecord) => reportOf(record).fingerprint !== undefined
  await waitForRun(context, launched, { timeoutMs: patienceMs, until: isChecked }).catch(
    async (error: unknown) => {
      // A person who presses Ctrl-C means it. A client that gives up on a call will ask again, and joins this make.
      if (context.signal.aborted && context.surface === 'cli')
        await updateRecord(context, launched, { isCancelAsked: true })
      context.signal.throwIfAborted()
      if (!isError(error, 'TIMEOUT')) throw error
    },
  )
  if (context.surface === 'mcp') keepSpareWorker(context)
  const record = await endIfAbandoned(context, (await loadRecord(context, launched.id)) ?? launched)
  const report = reportOf(record)
  const { fingerprint, sameAs, summary } = report
  if (fingerprint || !hasEnded(record)) return record.id

  await removeRecord(context, record)
  if (sameAs) return sameAs
  const refusal = errorOf(record) ?? new ModlyError('INTERRUPTED', 'Interrupted.')
  const isBatch = summary.planned + summary.skipped + summary.failed > 1
  throw refusal.with({ data: isBatch ? { results: shownResults(report), summary } : undefined })
}
