import { rm } from 'node:fs/promises'

import type { Context, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { exists } from '../../base/system/files.js'
import { pathKey } from '../../base/system/paths.js'
import { withWorkspaceFile } from '../../modly/workspace.js'
import type { Result } from '../../steps/results.js'
import { forgetStep, keyForFiles } from '../../steps/step-store.js'
import {
  fileOf,
  isIntact,
  isOwnFile,
  type LedgerEntry,
  readLedger,
  savingEntry,
  stampsOf,
  withOutputLock,
  writeLedger,
} from './ledger.js'
import { mayReplace, type Plan } from './plan.js'
import type { MakeRequest } from './request.js'
import type { PlacedJob, Target } from './targets.js'
import { chooseWriter, isResultUnusable, textWriter, type Writer } from './writers.js'

/** One result on its way to a file. */
export interface Delivery {
  job: PlacedJob
  plan: Plan
  target: Target
  request: MakeRequest
  result: Result
  runIds: string[]
  isReused: boolean
  /** Those of the job so far. Saving may add to them. */
  warnings: Warning[]
}

/**
 * Clears away an OBJ's earlier files that are still as we wrote them. Writing over them would also replace any
 * file of the user's that has the name of a new texture.
 */
async function removeOwnSet(
  context: Context,
  entry: LedgerEntry | undefined,
  isReplacing: boolean,
): Promise<boolean> {
  const companions = Object.keys(entry?.companions ?? {})
  if (!entry || (!isReplacing && (await exists(fileOf(entry))))) return false
  for (const path of [...companions, fileOf(entry)]) if (await isOwnFile(context, entry, path)) await rm(path)
  return true
}

function notesOf({ job, plan, target, runIds }: Delivery, previous: LedgerEntry | undefined) {
  const nodes = job.pipeline.stages.map(({ node }) => node.id)
  const { stamps, companions } = previous ?? {}
  return {
    out: target.out,
    image: job.input,
    job: plan.fingerprint,
    round: plan.round,
    runIds,
    nodes,
    stamps,
    companions,
  }
}

async function write(
  context: Context,
  delivery: Delivery,
  writer: Writer,
  previous: LedgerEntry | undefined,
) {
  const { target, request, result, isReused, warnings } = delivery
  const { path, content } = writer
  const isReplacing = await mayReplace(context, request, previous, path)
  const isCleared = target.format === 'obj' && (await removeOwnSet(context, previous, isReplacing))
  if (path !== target.out && request.out !== undefined)
    context.warn({
      code: 'EXTENSION_CHANGED',
      message: `The result has another format, so it is saved as ${path}.`,
    })

  const known = { kind: result.kind, reused: isReused, content }
  const notes = {
    ...notesOf(delivery, previous),
    ...(path !== target.out && { savedAs: path }),
    report: known,
  }
  await writeLedger(context, await savingEntry(notes))
  const {
    out,
    bytes,
    triangles,
    companions = [],
    ...finishing
  } = await writer.write(isCleared ? request.force === true : isReplacing)
  const stamps = await stampsOf([out, ...companions])
  const saved: LedgerEntry = {
    ...notes,
    state: 'saved',
    bytes,
    triangles,
    companions: Object.fromEntries(companions.map((name) => [name, stamps[pathKey(name)]?.bytes ?? 0])),
    stamps,
    report: { ...known, ...finishing, ...(warnings.length > 0 && { warnings }) },
  }
  await writeLedger(context, saved)
  return saved
}

/** Keeps the runs for the next command, unless their result is at fault. */
async function noteFailure(
  context: Context,
  delivery: Delivery,
  previous: LedgerEntry | undefined,
  isUnusable: boolean,
) {
  const { result, plan } = delivery
  if (isUnusable && result.stepKey) {
    await forgetStep(context, result.stepKey)
    await forgetStep(context, keyForFiles(result.stepKey, plan.files))
  }
  const isKept = previous?.state === 'saved' && !isUnusable && (await isIntact(previous))
  await writeLedger(
    context,
    isKept
      ? previous
      : { ...notesOf(delivery, previous), state: 'open', round: plan.round + Number(isUnusable) },
  )
}

/** Saves a result, unless another command that waited for the same run has just done so. */
export function saveOnce(context: Context, delivery: Delivery): Promise<LedgerEntry> {
  const { target, plan, result, request } = delivery
  return withOutputLock(context, target.out, async () => {
    const previous = await readLedger(context, target.out)
    const isTwins = previous?.job === plan.fingerprint && previous.round === plan.round
    if (isTwins && previous.state === 'saved' && (await isIntact(previous))) return previous

    let isUnusable: boolean | undefined
    try {
      if (result.workspacePath === undefined)
        return await write(context, delivery, textWriter(result, target), previous)
      return await withWorkspaceFile(context, result.workspacePath, async (file) => {
        try {
          return await write(
            context,
            delivery,
            await chooseWriter(context, result, file, target, request),
            previous,
          )
        } catch (error) {
          isUnusable = await isResultUnusable(error, result, file)
          throw error
        }
      })
    } catch (error) {
      isUnusable ??= await isResultUnusable(error, result, undefined)
      await noteFailure(context, delivery, previous, isUnusable).catch(
        ignoring(`noting that ${target.out} failed`),
      )
      throw error
    }
  })
}
