import type { Context } from '../base/context.js'
import { debug } from '../base/debug.js'
import { isError, type ModlyError } from '../base/errors.js'
import { fingerprint } from '../base/text/digest.js'
import { backendIdentity } from '../modly/address.js'
import { backendUnavailable, probeHealth } from '../modly/health.js'
import type { Step } from '../nodes/node.js'
import { hasEnded, type RunRecord } from '../runs/record.js'
import { refreshIfPossible } from '../runs/refresh.js'
import type { Run, RunRef } from '../runs/run.js'
import { waitForRun } from '../runs/wait.js'
import { isResultIntact } from './results.js'
import { findLatestRun, findRunUnderKey, keyForFiles, noteLatestRun, withStepLock } from './step-store.js'

const HEALTH_CHECK_MS = 10_000
/** How many checks in a row Modly may fail. One that holds its port may only be busy, so it gets longer. */
const CHECKS_ALLOWED = { nothing_listening: 6, not_modly: 6, no_answer: 40 }

/** The whole of what a step is done for. */
export interface Request {
  /** The user's files that it begins with. */
  files: string[]
  /** The same for the same input content and options. */
  fingerprint: string
  /** It was asked for before, so a result that it has had will not do. */
  isRepeat: boolean
}

/** Who wants a step done. */
export interface Asker {
  /** The same each time that one command is repeated, which is how it finds the runs of one that was killed. */
  id: string
  /** It wants a result of its own, not the latest that there is. */
  isFresh: boolean
  request?: Request
  prefersQueue: boolean
  /** The idempotency key under which an earlier release would have started this step. */
  earlierKey?: string | undefined
  /** Why no new run can start. */
  obstacle?: ModlyError | undefined
}

export interface StepRun extends RunRef {
  isReused: boolean
}

/** Whether a run is going, or has left a result that is still there. */
async function isUsable(context: Context, stored: RunRecord): Promise<boolean> {
  const record = await refreshIfPossible(context, stored)
  if (hasEnded(record)) return record.state === 'done' && isResultIntact(context, record)
  return record.url === undefined || backendIdentity(record.url) === backendIdentity(context.settings.apiUrl)
}

/** The run that the asker's files last had, which is the shape that the user saw, or else the latest of any files. */
export async function findReusableRun(
  context: Context,
  key: string,
  { id, isFresh, request }: Pick<Asker, 'id' | 'isFresh' | 'request'>,
): Promise<RunRecord | undefined> {
  if (isFresh) return undefined
  const seen = request && (await findLatestRun(context, keyForFiles(key, request.files)))
  if (seen && (await isUsable(context, seen.run))) {
    const taker = seen.takers[request.fingerprint]
    return !request.isRepeat || taker === undefined || taker === id ? seen.run : undefined
  }
  const latest = request?.isRepeat ? undefined : await findLatestRun(context, key)
  return latest && (await isUsable(context, latest.run)) ? latest.run : undefined
}

/** Notes that the asker's files have this run now, and that its request has had it. */
async function noteTaken(
  context: Context,
  key: string,
  { id, request }: Asker,
  { runId, isReused }: StepRun,
) {
  if (!request) return
  const ownKey = keyForFiles(key, request.files)
  const seen = await findLatestRun(context, ownKey)
  const takers = seen?.run.runId === runId ? seen.takers : {}
  await noteLatestRun(context, ownKey, runId, { ...takers, [request.fingerprint]: isReused ? id : null })
}

/** The asker's own usable run of this step, or else the key under which to start one. */
async function findOwnRun(context: Context, key: string, asker: Asker): Promise<RunRecord | string> {
  const earlier =
    asker.earlierKey === undefined ? undefined : await findRunUnderKey(context, asker.earlierKey)
  if (earlier && (await isUsable(context, earlier))) return earlier
  for (let attempt = 0; ; attempt++) {
    const idempotencyKey = `step:${fingerprint({ key, asker: asker.id, attempt })}`
    const record = await findRunUnderKey(context, idempotencyKey)
    if (!record) return idempotencyKey
    if (await isUsable(context, record)) return record
  }
}

async function chooseRun(context: Context, step: Step, key: string, asker: Asker): Promise<StepRun> {
  const { node } = step
  const kind = node.runKind
  const own = await findOwnRun(context, key, asker)
  if (typeof own !== 'string') {
    debug('steps', `${node.id}: picking up run ${own.runId}`)
    const latest = await findLatestRun(context, key)
    // Ids sort by age. The asker may have been killed before it could note its run.
    if (!latest || latest.run.id < own.id) await noteLatestRun(context, key, own.runId)
    return { kind, runId: own.runId, isReused: false }
  }
  const reusable = await findReusableRun(context, key, asker)
  debug('steps', `${node.id}: ${reusable ? `reusing run ${reusable.runId}` : 'starting a run'}`)
  if (reusable) return { kind, runId: reusable.runId, isReused: true }
  if (asker.obstacle) throw asker.obstacle

  const { prefersQueue } = asker
  const options = { idempotencyKey: own, retriesFailure: true, usesWorkflowOptions: true, prefersQueue }
  const { runId } = await node.start(context, step, options)
  await noteLatestRun(context, key, runId)
  return { kind, runId, isReused: false }
}

/** The run that does a step: the asker's own if it has one, else one that it may reuse, else a new one. */
export function obtainRun(context: Context, step: Step, key: string, asker: Asker): Promise<StepRun> {
  return withStepLock(context, key, async () => {
    const run = await chooseRun(context, step, key, asker)
    await noteTaken(context, key, asker, run)
    return run
  })
}

/** Waits for as long as a run takes, unless the Modly that it needs stays away. */
export async function waitForStep(context: Context, { node }: Step, ref: RunRef): Promise<Run> {
  await node.elsewhere?.complete(context, ref.runId)
  for (let failedChecks = 0; ;) {
    try {
      return (await waitForRun(context, ref, { timeoutMs: HEALTH_CHECK_MS })).run
    } catch (error) {
      if (!isError(error, 'TIMEOUT')) throw error
    }
    const health = node.usesModly ? await probeHealth(context) : undefined
    if (!health || health.state === 'up') failedChecks = 0
    else if (++failedChecks >= CHECKS_ALLOWED[health.state]) throw backendUnavailable(context, health)
  }
}
