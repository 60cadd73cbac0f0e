import { stat } from 'node:fs/promises'

import type { Context } from '../context.js'
import { isError } from '../errors.js'
import { saveWorkspaceMesh } from '../mesh/export.js'
import { exists, ifPresent } from '../system/files.js'
import { type LedgerEntry, writeLedger } from './ledger.js'
import type { Order, Plan } from './plan.js'
import { previewPathOf } from './targets.js'

/** Whether the run's mesh itself is at fault, so that saving it again could never work. */
function isMeshUnusable(error: unknown): boolean {
  return isError(error, 'NOT_FOUND') || (isError(error, 'VALIDATION_ERROR') && error.details?.field !== 'out')
}

/** Saves a mesh from the workspace, and notes it so that a kill at any moment costs no second generation. */
export async function saveResult(
  context: Context,
  { plan, order, runIds }: { plan: Plan; order: Order; runIds: string[] },
  meshPath: string,
): Promise<LedgerEntry> {
  const { out, image, job, round } = plan
  const { format, faces, force } = order
  const entry = { out, image, job, round, runIds }
  await writeLedger(context, {
    ...entry,
    state: 'saving',
    replacesMtimeMs: (await ifPresent(stat(out)))?.mtimeMs,
  })
  const { bytes, triangles } = await saveWorkspaceMesh(context, {
    path: meshPath,
    out,
    format,
    faces,
    replace: force,
  }).catch(async (error: unknown) => {
    const open = { ...entry, state: 'open', round: isMeshUnusable(error) ? round + 1 : round } as const
    await writeLedger(context, open).catch(() => undefined)
    throw error
  })
  const saved = { ...entry, state: 'saved', bytes, triangles } as const
  await writeLedger(context, saved)
  return saved
}

/** Draws the preview of a saved file. That of a file that was already finished is drawn only if it is missing. */
export async function savePreview(context: Context, plan: Plan, entry: LedgerEntry): Promise<string> {
  const out = previewPathOf(plan.out)
  if (plan.finished && (await exists(out))) return out
  const { previewMesh } = await import('../mesh/preview/preview.js')
  await previewMesh(context, { file: plan.out, out, replace: plan.replacesPreview })
  await writeLedger(context, { ...entry, previewBytes: (await stat(out)).size })
  return out
}
