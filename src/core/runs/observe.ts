import type { Context } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import { hint } from '../base/hint.js'
import { followRecord } from './follow.js'
import { presentRecord, presentRun } from './present.js'
import { OWN_ID, type RunRecord, type Standing } from './record.js'
import { callTo } from './recovery.js'
import { fetchStanding, foundNobody, goesByBridge } from './remote.js'
import { type Run, RUN_KINDS, type RunRef } from './run.js'
import { findRecord } from './store.js'

const LIST_HINT = '`modly runs list` shows the runs that were started from here.'

const nounOf = ({ kind }: RunRef) => RUN_KINDS[kind].noun

function unknownRun({ runId }: RunRef): ModlyError {
  return new ModlyError('NOT_FOUND', `There is no run ${runId}.`, { hint: LIST_HINT, details: { runId } })
}

/** Our record of a run, or undefined for one that was started elsewhere. */
export async function recordOf(context: Context, ref: RunRef): Promise<RunRecord | undefined> {
  const record = await findRecord(context, ref.runId)
  if (!record && OWN_ID.test(ref.runId)) throw unknownRun(ref)
  if (!record || nounOf(record) === nounOf(ref)) return record
  const verb = record.kind === 'make' ? 'wait' : 'status'
  throw new ModlyError('NOT_FOUND', `Run ${ref.runId} is a ${nounOf(record)}.`, {
    hint: hint`Use ${callTo(verb, record)}.`,
    details: { runId: ref.runId, kind: record.kind },
  })
}

/** Asks the engine about a run that we have no record of. */
export async function fetchUnrecorded(context: Context, ref: RunRef): Promise<Standing> {
  try {
    return await fetchStanding(context, ref)
  } catch (error) {
    if (isError(error, 'NOT_FOUND')) throw error.with({ hint: LIST_HINT })
    // Most Modlys have no bridge, and then our records are the only place for a process run.
    throw goesByBridge(ref) && foundNobody(error) ? unknownRun(ref) : error
  }
}

/** As `observeRun`, and tells whether the run's record will show its next change. */
export async function lookAtRun(
  context: Context,
  ref: RunRef,
): Promise<{ run: Run; isKeptCurrent: boolean; record?: RunRecord }> {
  const stored = await recordOf(context, ref)
  if (!stored)
    return { run: await presentRun(context, ref, await fetchUnrecorded(context, ref)), isKeptCurrent: false }
  const { record, isKeptCurrent } = await followRecord(context, stored, ref.kind)
  return { run: await presentRecord(context, record, ref), isKeptCurrent, record }
}

/** A run as it is now. One that has ended, or that a worker is watching, is served from its record. */
export async function observeRun(context: Context, ref: RunRef): Promise<Run> {
  return (await lookAtRun(context, ref)).run
}
