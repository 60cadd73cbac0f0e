import { copyFile } from 'node:fs/promises'
import { extname, join } from 'node:path'

import { type Context, uninterruptible, type Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { rememberSecretsIn } from '../../base/text/secrets.js'
import { withWorkspaceFile } from '../../modly/workspace.js'
import { NodeCatalog } from '../../nodes/catalog.js'
import type { Step } from '../../nodes/node.js'
import { cancelRun } from '../../runs/cancel.js'
import { failureOf } from '../../runs/outcome.js'
import type { Run } from '../../runs/run.js'
import { resultOf } from '../../steps/results.js'
import { obtainRun, waitForStep } from '../../steps/step-runs.js'
import { keyOf } from '../../steps/step-store.js'
import { asOneFile } from './confine.js'
import type { Order, Outcome, Performance } from './contract.js'
import { findDoubt } from './offers.js'
import { unpackStep } from './order.js'

/** An order that comes again, after a kill or a lost answer, gets the run that it had. */
async function runStep(context: Context, step: Step, { id }: Order): Promise<Run> {
  const asker = { id: `order:${id}`, isFresh: true, prefersQueue: false }
  const begun = await obtainRun(uninterruptible(context), step, keyOf(step), asker)
  try {
    return await waitForStep(context, step, begun)
  } catch (error) {
    if (context.signal.aborted)
      await cancelRun(uninterruptible(context), begun).catch(ignoring("cancelling an order's run"))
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
  const run = await runStep(context, step, order)
  const failure = failureOf(run)
  if (failure) throw failure
  warnings.push(...(run.warnings ?? []))
  const { workspacePath, text } = await resultOf(context, step, run)
  if (workspacePath === undefined) return { text, warnings }
  const file = await withWorkspaceFile(context, workspacePath, async (made) => {
    const packed = await asOneFile(context, made, folder, 'result')
    const copy = join(folder, `result${extname(packed)}`)
    if (packed !== copy) await copyFile(packed, copy)
    return copy
  })
  return { file, text, warnings }
}
