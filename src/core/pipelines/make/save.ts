import { rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'

import { ignoring } from '../../base/debug.js'
import type { Context } from '../../base/context.js'
import { isError } from '../../base/errors.js'
import { saveWorkspaceMesh } from '../../modly/meshes/export.js'
import { exists, ifPresent } from '../../base/system/files.js'
import { ifFinished, type LedgerEntry, readLedger, withOutputLock, writeLedger } from './ledger.js'
import type { Work } from './plan.js'
import { previewPathOf } from './targets.js'

interface Saved {
  entry: LedgerEntry
  preview?: string
}

/** Whether the run's mesh itself is at fault, so that saving it again could never work. */
function isMeshUnusable(error: unknown): boolean {
  return isError(error, 'NOT_FOUND') || (isError(error, 'VALIDATION_ERROR') && error.details?.field !== 'out')
}

async function sizesOf(paths: readonly string[] = []): Promise<Record<string, number>> {
  return Object.fromEntries(
    await Promise.all(paths.map(async (path) => [path, (await stat(path)).size] as const)),
  )
}

/** Someone who deletes an OBJ to have it made again leaves our textures in the way. One that they changed is kept. */
async function removeOwnCompanions(context: Context, out: string): Promise<void> {
  if (await exists(out)) return
  for (const [path, bytes] of Object.entries((await readLedger(context, out))?.companions ?? {})) {
    if (dirname(path) === dirname(out) && (await ifPresent(stat(path)))?.size === bytes) await rm(path)
  }
}

/** Saves a mesh from the workspace, and notes it so that a kill at any moment costs no second generation. */
async function saveResult(
  context: Context,
  { plan, order, runIds }: Work,
  meshPath: string,
): Promise<LedgerEntry> {
  const { out, image, job, round } = plan
  const { format, faces, force } = order
  const previewBytes = (await readLedger(context, out))?.previewBytes
  const entry = { out, image, job, round, runIds, previewBytes, isPreviewOutdated: true }
  await removeOwnCompanions(context, out)
  await writeLedger(context, {
    ...entry,
    state: 'saving',
    replacesMtimeMs: (await ifPresent(stat(out)))?.mtimeMs,
  })
  const { bytes, triangles, companions } = await saveWorkspaceMesh(context, {
    path: meshPath,
    out,
    format,
    faces,
    replace: force,
  }).catch(async (error: unknown) => {
    const open = { ...entry, state: 'open', round: isMeshUnusable(error) ? round + 1 : round } as const
    await writeLedger(context, open).catch(ignoring('writing the ledger'))
    throw error
  })
  const saved = { ...entry, state: 'saved', bytes, triangles, companions: await sizesOf(companions) } as const
  await writeLedger(context, saved)
  return saved
}

/** Draws the preview of a saved file, if one is wanted. */
async function savePreview(context: Context, { plan, order }: Work, entry: LedgerEntry): Promise<Saved> {
  if (!order.preview) return { entry }
  const preview = previewPathOf(plan.out)
  const { previewMesh } = await import('../../geometry/preview/preview.js')
  await previewMesh(context, { file: plan.out, out: preview, replace: plan.replacesPreview })
  await writeLedger(context, { ...entry, previewBytes: (await stat(preview)).size, isPreviewOutdated: false })
  return { entry, preview }
}

/** A file that is finished may still lack its preview, or have that of the mesh before it. */
export async function keepFinished(context: Context, work: Work, entry: LedgerEntry): Promise<Saved> {
  const preview = previewPathOf(work.plan.out)
  const needsRedrawing = entry.isPreviewOutdated && work.plan.replacesPreview
  return work.order.preview && !needsRedrawing && (await exists(preview))
    ? { entry, preview }
    : savePreview(context, work, entry)
}

/** Saves the mesh and its preview, unless another command that waited for the same run has just done so. */
export function saveOnce(context: Context, work: Work, meshPath: string): Promise<Saved> {
  const { out, job } = work.plan
  return withOutputLock(context, out, async () => {
    const finished = await ifFinished(await readLedger(context, out), job)
    if (finished) return keepFinished(context, work, finished)
    return savePreview(context, work, await saveResult(context, work, meshPath))
  })
}
