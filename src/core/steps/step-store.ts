import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { isError, toModlyError } from '../base/errors.js'
import { isInside, listFolder } from '../base/system/files.js'
import { withLock } from '../base/system/lock.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../base/system/records.js'
import { sha256 } from '../base/text/digest.js'
import { backendIdentity } from '../modly/address.js'
import { hasEnded, type RunRecord } from '../runs/record.js'
import { refreshIfPossible } from '../runs/refresh.js'
import { explainUnrecorded, findRecord, keyPath, POINTER_FORMAT } from '../runs/store.js'
import { findChangedNode, type NodeNote, nodeNote } from './keys.js'
import { findKept, findUnwatched, type KeptResult, keptResult } from './results.js'

/** What is known of the latest run of one step. There is one small file for each key. */
export const stepEntry = z.object({
  /** The idempotency key of its run, which is stored before the run starts. */
  ticket: z.string().optional(),
  starter: z.object({ pid: z.number(), birth: z.string().optional() }).optional(),
  /** The runs that led to it, and its own once that has ended. */
  runIds: z.array(z.string()),
  nodes: z.array(nodeNote),
  /** The text that the step was given. */
  textIn: z.string().optional(),
  result: keptResult.optional(),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })).optional(),
  /** Its run succeeded, but gave nothing that can be used. */
  isBroken: z.boolean().optional(),
  /** Its run failed on another machine, and so has no record here. */
  hasFailed: z.boolean().optional(),
})

export type StepEntry = z.infer<typeof stepEntry>
export type DoneEntry = StepEntry & { result: KeptResult }

const STEP_FORMAT: RecordFormat<StepEntry> = {
  name: 'record of a step',
  version: 2,
  schema: stepEntry,
  upgrade: ({ runId }) => ({ runIds: [runId], nodes: [] }),
}

const stepsFolder = ({ settings }: Context) => join(settings.stateDir, 'steps')
const stepPath = (context: Context, key: string) => join(stepsFolder(context), `${key}.json`)

export const readStep = (context: Context, key: string) =>
  readRecordOrWarn(stepPath(context, key), STEP_FORMAT, context.warn)

export const writeStep = (context: Context, key: string, entry: StepEntry) =>
  writeRecord(stepPath(context, key), STEP_FORMAT, entry)

export function withStepLock<T>(context: Context, key: string, work: () => Promise<T>): Promise<T> {
  const { stateDir } = context.settings
  const lock = join(stateDir, 'locks', `step-${key.slice(0, 2)}`)
  return withLock(lock, work, context.signal).catch((error: unknown) => {
    const path = toModlyError(error).details?.path
    const isOurs = typeof path === 'string' && (isInside(stateDir, path) || isInside(path, stateDir))
    throw isOurs ? explainUnrecorded(context, error) : error
  })
}

/** A damaged record counts as none, since the step can simply run again. */
async function runOf(context: Context, { ticket, runIds }: StepEntry): Promise<RunRecord | undefined> {
  const id = ticket
    ? (await readRecordOrWarn(keyPath(context, sha256(ticket)), POINTER_FORMAT, context.warn))?.id
    : runIds.at(-1)
  try {
    return id === undefined ? undefined : await findRecord(context, id)
  } catch (error) {
    if (!isError(error, 'RECORD_UNREADABLE')) throw error
    context.warn({ code: error.code, message: `${error.message} It was skipped.` })
    return undefined
  }
}

/** An entry whose run has succeeded. */
export function doneEntry(entry: StepEntry, run: RunRecord, result: KeptResult): DoneEntry {
  const { ticket, starter, runIds, ...known } = entry
  const before = ticket ? runIds : runIds.slice(0, -1)
  return { ...known, runIds: [...before, run.remoteId ?? run.runId], result, warnings: run.warnings }
}

export type Standing =
  | { state: 'done'; entry: DoneEntry }
  | { state: 'going'; entry: StepEntry; run: RunRecord }
  | { state: 'changed'; entry: StepEntry; nodeId: string }
  /** `unsent` has a ticket but no run, and `gone` had a result whose file is no longer there. */
  | { state: 'unsent' | 'failed' | 'gone'; entry: StepEntry }
  | { state: 'new'; entry?: undefined }

export async function standingOf(context: Context, entry: StepEntry): Promise<Standing> {
  if (entry.isBroken ?? entry.hasFailed) return { state: 'failed', entry }
  if (entry.result) {
    const result = await findKept(context, entry.result)
    return result ? { state: 'done', entry: { ...entry, result } } : { state: 'gone', entry }
  }
  const stored = await runOf(context, entry)
  if (!stored) return { state: entry.ticket ? 'unsent' : 'gone', entry }
  const run = await refreshIfPossible(context, stored)
  if (!hasEnded(run)) {
    const isHere = !run.url || backendIdentity(run.url) === backendIdentity(context.settings.apiUrl)
    return isHere ? { state: 'going', entry, run } : { state: 'failed', entry }
  }
  // It was withdrawn from the queue, which says nothing against its input.
  if (run.state === 'cancelled' && !run.startedAt) return { state: 'new' }
  if (run.state !== 'done' || (run.output ?? run.text) === undefined) return { state: 'failed', entry }
  const result = await findUnwatched(context, run)
  return result ? { state: 'done', entry: doneEntry(entry, run, result) } : { state: 'gone', entry }
}

/** A step, and what others than the index know of it, such as the records in a folder that came from elsewhere. */
export interface StepQuery {
  key: string
  nodes: ReadonlyMap<string, NodeNote>
  known?: readonly StepEntry[] | undefined
}

/** Has this step run? Only this function says so. */
export async function findStep(context: Context, { key, nodes, known = [] }: StepQuery): Promise<Standing> {
  const indexed = await readStep(context, key)
  const isIndexed = ({ runIds }: StepEntry) =>
    indexed !== undefined && !indexed.ticket && indexed.runIds.at(-1) === runIds.at(-1)
  let first: Standing | undefined
  for (const entry of [...(indexed ? [indexed] : []), ...known]) {
    const found = await standingOf(context, entry)
    // The index has the last word on its own run, which it may know to be broken.
    if (entry !== indexed && isIndexed(found.entry ?? entry)) continue
    const isUsable = found.state === 'done' || found.state === 'going'
    const nodeId = isUsable ? findChangedNode(entry.nodes, nodes.values()) : undefined
    if (isUsable && !nodeId) return found
    first ??= nodeId ? { state: 'changed', entry, nodeId } : found
  }
  return first ?? { state: 'new' }
}

/** Puts a result that was found elsewhere into the index, for commands that write to other folders. */
export async function adoptStep(context: Context, key: string, entry: DoneEntry): Promise<void> {
  const indexed = await readStep(context, key)
  if (!indexed?.result || indexed.runIds.at(-1) !== entry.runIds.at(-1)) await writeStep(context, key, entry)
}

/** Keeps a result that cannot be read from being reused. */
export function markBroken(context: Context, key: string, entry: DoneEntry): Promise<void> {
  return writeStep(context, key, { ...entry, isBroken: true })
}

/** Notes the results of runs that ended unwatched, so that they outlast their records. It drops and counts those gone. */
export async function pruneSteps(context: Context): Promise<number> {
  let gone = 0
  for (const name of await listFolder(stepsFolder(context))) {
    const key = /^([0-9a-f]{64})\.json$/.exec(name)?.[1]
    if (!key) continue
    await withStepLock(context, key, async () => {
      const entry = await readStep(context, key)
      // With Modly out of reach, nothing is known to be gone.
      const found = entry && (await standingOf(context, entry).catch(ignoring(`looking for a step's result`)))
      if (found?.state === 'done' && !entry?.result) await writeStep(context, key, found.entry)
      if (found?.state === 'gone' || found?.state === 'failed')
        await rm(stepPath(context, key), { force: true })
      if (found?.state === 'gone') gone++
    })
  }
  return gone
}
