import type { Context } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import type { JsonObject } from '../base/text/json.js'
import { followRecord } from './follow.js'
import { presentRecord, presentRun } from './present.js'
import { LOCAL_ID, type RunRecord } from './record.js'
import { commandFor } from './recovery.js'
import { fetchRemote } from './remote.js'
import type { Run, RunRef } from './run.js'
import { foundNobody } from './send.js'
import { findRecord } from './store.js'

const LIST_HINT = '`modly runs list` shows the runs that were started from here.'

function unknownRun({ runId }: RunRef): ModlyError {
  return new ModlyError('NOT_FOUND', `There is no run ${runId}.`, { hint: LIST_HINT, details: { runId } })
}

/** Our record of a run, or undefined for one that was started elsewhere. */
export async function recordOf(context: Context, ref: RunRef): Promise<RunRecord | undefined> {
  const record = await findRecord(context, ref.runId)
  if (!record && LOCAL_ID.test(ref.runId)) throw unknownRun(ref)
  if (!record || (record.kind === 'processRun') === (ref.kind === 'processRun')) return record
  throw new ModlyError(
    'NOT_FOUND',
    `Run ${ref.runId} is a ${record.kind === 'processRun' ? 'process run' : 'generation'}.`,
    {
      hint: `Use \`${commandFor('status', record)}\`, or the tool modly.${record.kind}.status.`,
      details: { runId: ref.runId, kind: record.kind },
    },
  )
}

/** Asks the engine about a run that we have no record of. */
export async function fetchUnrecorded(context: Context, ref: RunRef): Promise<JsonObject> {
  try {
    return await fetchRemote(context, ref)
  } catch (error) {
    if (isError(error, 'NOT_FOUND')) throw error.with({ hint: LIST_HINT })
    // Most Modlys have no bridge, and then our records are the only place for a process run.
    throw ref.kind === 'processRun' && foundNobody(error) ? unknownRun(ref) : error
  }
}

/** As `observeRun`, and tells whether the run's record will show its next change. */
export async function lookAtRun(
  context: Context,
  ref: RunRef,
): Promise<{ run: Run; isKeptCurrent: boolean }> {
  const stored = await recordOf(context, ref)
  if (!stored) {
    const snapshot = await fetchUnrecorded(context, ref)
    return { run: await presentRun(context, ref, { snapshot }), isKeptCurrent: false }
  }
  const { record, isKeptCurrent } = await followRecord(context, stored, ref.kind)
  return { run: await presentRecord(context, record, ref), isKeptCurrent }
}

/** A run as it is now. One that has ended, or that a worker is watching, is served from its record. */
export async function observeRun(context: Context, ref: RunRef): Promise<Run> {
  return (await lookAtRun(context, ref)).run
}
