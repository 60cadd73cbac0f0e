import { randomUUID } from 'node:crypto'

import type { Context } from '../base/context.js'
import { debug } from '../base/debug.js'
import { isError, ModlyError, toModlyError } from '../base/errors.js'
import { identify, isRunning } from '../base/system/process-identity.js'
import { isObject } from '../base/text/json.js'
import { nounOf } from '../nodes/kinds.js'
import type { Node, Step } from '../nodes/node.js'
import type { Value } from '../nodes/values.js'
import { failureOf } from '../runs/outcome.js'
import type { RunRef } from '../runs/run.js'
import { explainUnrecorded, findRecord } from '../runs/store.js'
import { keepResult, valueOf } from './results.js'
import {
  type DoneEntry,
  doneEntry,
  findStep,
  type StepEntry,
  type StepQuery,
  withStepLock,
  writeStep,
} from './step-store.js'
import type { TimeLimits } from './time-limits.js'
import { waitForStep } from './wait.js'

export interface StepRun extends RunRef {
  /** Another command began it. */
  isReused: boolean
}

/** A step that has run: its value, and what is stored of it. */
export interface Result {
  value: Value
  key: string
  entry: DoneEntry
  isReused: boolean
}

/** What the steps of one batch have in common. */
export interface Terms {
  /** The same for all of them. */
  batchId: string
  limits: TimeLimits
  prefersQueue: boolean
}

export interface StepOrder extends StepQuery {
  /** The runs that led to its inputs. */
  runIds: string[]
  /** Why no new run can start. */
  obstacle?: ModlyError | undefined
  /** Told of each run once it has its place in the queue. */
  onRun: (run: StepRun) => void
}

export async function resultOf(
  context: Context,
  node: Node,
  { key, entry, isReused }: Omit<Result, 'value'>,
): Promise<Result> {
  for (const warning of entry.warnings ?? []) context.warn(warning)
  const id = `run:${entry.runIds.at(-1) ?? key}`
  return {
    value: await valueOf(context, node, entry.result, { id, textIn: entry.textIn }),
    key,
    entry,
    isReused,
  }
}

function missingResult({ id, gives }: Node, { runId }: RunRef, named: string | undefined): ModlyError {
  const details = { runId, reason: 'missing_required_output' }
  if (named === undefined) {
    const hint = `Check its input and params. If they are right, tell the author of ${id}.`
    return new ModlyError('RUN_FAILED', `${id} ended without ${nounOf(gives)} as its result.`, {
      hint,
      details,
    })
  }
  return new ModlyError('RUN_FAILED', `${id} named a result that is not there: ${named}.`, {
    hint: "A model's generate() must save under self.outputs_dir and return that Path. `modly ext test` checks this.",
    details,
  })
}

type Begun = { entry: DoneEntry; run?: undefined } | { entry: StepEntry; run: StepRun }

/** The step's result if it has one, else its run if that is going, else a new run. */
async function begin(context: Context, step: Step, order: StepOrder, terms: Terms, unloadsFirst: boolean) {
  const { node, inputs } = step
  const found = await findStep(context, order)
  debug('steps', `${node.id}: its step is ${found.state}`)
  if (found.state === 'done') return { entry: found.entry }
  if (found.state === 'going') {
    const { entry, run } = found
    const isReused = entry.starter !== undefined && isRunning(entry.starter)
    return { entry, run: { kind: node.runKind, runId: run.runId, isReused } }
  }
  if (order.obstacle) throw order.obstacle

  const entry = {
    // Another machine may hold a run under a ticket that has none here.
    ticket: found.state === 'unsent' ? found.entry.ticket : `step:${randomUUID()}`,
    starter: { ...identify() },
    runIds: order.runIds,
    nodes: [...order.nodes.values()],
    textIn: inputs.findLast(({ value }) => value.kind === 'text')?.value.text,
  }
  await writeStep(context, order.key, entry).catch((error: unknown) => {
    throw explainUnrecorded(context, error)
  })
  const { runId } = await node.start(context, step, {
    idempotencyKey: entry.ticket,
    retriesFailure: true,
    usesWorkflowOptions: true,
    prefersQueue: terms.prefersQueue,
    unloadsFirst,
  })
  return { entry, run: { kind: node.runKind, runId, isReused: false } }
}

async function attempt(context: Context, step: Step, order: StepOrder, terms: Terms, unloadsFirst: boolean) {
  const { node } = step
  const { key } = order
  const begun: Begun = await withStepLock(context, key, () =>
    begin(context, step, order, terms, unloadsFirst),
  )
  if (!begun.run) return { key, entry: begun.entry, isReused: true }
  const { run } = begun
  order.onRun(run)
  const batch = { id: terms.batchId, timeLimitMs: terms.limits.askedMs }
  await node.elsewhere?.complete(context, run.runId, batch).catch(async (error: unknown) => {
    const isOfRun = isError(error, 'RUN_FAILED') && error.details?.runId !== undefined
    if (isOfRun) await writeStep(context, key, { ...begun.entry, hasFailed: true })
    throw error
  })
  const ended = await waitForStep(context, node, run, terms.limits)
  if (typeof ended.modlyRunId === 'string') order.onRun({ ...run, runId: ended.modlyRunId })
  const failure = failureOf(ended)
  if (failure) throw failure

  const record = await findRecord(context, run.runId)
  const result = record && (await keepResult(context, record))
  if (!record || !result || !(result.workspacePath ?? (node.gives === 'text' && result.text))) {
    await writeStep(context, key, { ...begun.entry, isBroken: true })
    throw missingResult(node, run, record?.output)
  }
  const { startedAt, finishedAt } = record
  if (startedAt && finishedAt) terms.limits.note(node.id, Date.parse(finishedAt) - Date.parse(startedAt))
  const entry = doneEntry(begun.entry, record, result)
  await writeStep(context, key, entry)
  return { key, entry, isReused: run.isReused }
}

/** The cause that the diagnosis of a failed run names. */
export function causeOf({ details }: Pick<ModlyError, 'details'>): unknown {
  return isObject(details?.diagnosis) ? details.diagnosis.id : details?.causeId
}

/** Runs a step, unless it has run or is running. One that runs out of memory is tried again with the models unloaded. */
export async function runStep(context: Context, step: Step, order: StepOrder, terms: Terms): Promise<Result> {
  const { node } = step
  const done = await attempt(context, step, order, terms, false).catch((error: unknown) => {
    // The machine that runs a delegated step has already tried again.
    if (causeOf(toModlyError(error)) !== 'out-of-memory' || !node.usesModly || node.elsewhere) throw error
    context.log(`${node.id} ran out of memory. Trying again with the models unloaded.\n`)
    return attempt(context, step, order, terms, true)
  })
  return resultOf(context, node, done)
}
