import { copyFile } from 'node:fs/promises'
import { extname, join } from 'node:path'

import { type Context, uninterruptible, type Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { sha256 } from '../../base/text/digest.js'
import { rememberSecretsIn } from '../../base/text/secrets.js'
import { withWorkspaceFile } from '../../modly/workspace.js'
import { NodeCatalog } from '../../nodes/catalog.js'
import type { BatchTerms, Step } from '../../nodes/node.js'
import { cancelRun } from '../../runs/cancel.js'
import { type Result, runStep } from '../../steps/step-runs.js'
import { findStep } from '../../steps/step-store.js'
import { TimeLimits } from '../../steps/time-limits.js'
import { asOneFile } from './confine.js'
import type { Order, Outcome, Performance } from './contract.js'
import { findDoubt } from './offers.js'
import { batchOf, unpackStep } from './order.js'

const MOST_BATCHES_TIMED = 16

/** Machines differ in speed, so each learns for itself how long the runs of a batch take. The latest comes last. */
const limitsByBatch = new Map<string, TimeLimits>()

function limitsOf({ id, timeLimitMs }: BatchTerms): TimeLimits {
  const limits = limitsByBatch.get(id) ?? new TimeLimits(timeLimitMs)
  limitsByBatch.delete(id)
  limitsByBatch.set(id, limits)
  for (const old of [...limitsByBatch.keys()].slice(0, -MOST_BATCHES_TIMED)) limitsByBatch.delete(old)
  return limits
}

/** An order that comes again, after a kill or a lost answer, gets the run that it had. */
async function runOrder(context: Context, step: Step, order: Order): Promise<Result> {
  const batch = batchOf(order)
  const query = { key: sha256(`order:${order.id}`), nodes: new Map() }
  const terms = { batchId: batch.id, limits: limitsOf(batch), prefersQueue: false }
  try {
    return await runStep(context, step, { ...query, runIds: [], onRun: () => undefined }, terms)
  } catch (error) {
    const tidying = uninterruptible(context)
    const found = context.signal.aborted ? await findStep(tidying, query) : undefined
    if (found?.state === 'going')
      await cancelRun(tidying, { kind: step.node.runKind, runId: found.run.runId }).catch(
        ignoring("cancelling an order's run"),
      )
    throw error
  }
}

/** Does an order from another machine as `make` does a step, and leaves its result in `folder`. */
export async function performOrder(
  outer: Context,
  order: Order,
  { folder, acceptsDoubt }: Pick<Performance, 'folder' | 'acceptsDoubt'>,
): Promise<Outcome> {
  const warnings: Warning[] = []
  const context = { ...outer, warn: (warning: Warning) => void warnings.push(warning) }
  const node = await new NodeCatalog(context).find(order.node)
  if (!node) {
    throw new ModlyError('NOT_FOUND', `${order.node} is not installed.`, {
      hint: 'Install it with `modly ext install`.',
    })
  }
  const step = await unpackStep(context, node, order)
  rememberSecretsIn(step.params.given)
  const doubt = await findDoubt(context, step)
  if (doubt && !acceptsDoubt) throw new ModlyError(node.usesModly ? 'WEIGHTS_MISSING' : 'NOT_FOUND', doubt)

  context.signal.throwIfAborted()
  const { workspacePath, text } = (await runOrder(context, step, order)).value
  if (workspacePath === undefined) return { text, warnings }
  const file = await withWorkspaceFile(context, workspacePath, async (made) => {
    const packed = await asOneFile(context, made, folder, 'result')
    const copy = join(folder, `result${extname(packed)}`)
    if (packed !== copy) await copyFile(packed, copy)
    return copy
  })
  return { file, text, warnings }
}
