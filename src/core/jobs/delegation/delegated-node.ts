import { createReadStream } from 'node:fs'
import { hostname } from 'node:os'
import { extname, join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { ERROR_CODES, type ErrorCode } from '../../base/error-codes.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { withLock } from '../../base/system/lock.js'
import { fingerprint } from '../../base/text/digest.js'
import { isObject } from '../../base/text/json.js'
import { ownWorkspaceDir, withScratchFolder } from '../../modly/workspace.js'
import { describeInputs } from '../../nodes/inputs.js'
import type { BatchTerms, Node, Step } from '../../nodes/node.js'
import { beginOnce } from '../../runs/idempotency.js'
import { ending, newRecord, type Standing } from '../../runs/record.js'
import { findRecord, saveAlias, saveRecord } from '../../runs/store.js'
import { requireSelfContained } from './confine.js'
import type { Offer, Outcome, Runner } from './contract.js'
import { describedNode } from './offers.js'
import { checkSendable, packStep } from './order.js'

/** The folder in our own workspace for what other machines made. */
const RESULTS_FOLDER = 'Delegated'

/** A plugin cannot import our errors, so any error's own `code`, `hint` and `exitCode` count. */
export function rethrowFromRunner(error: unknown): never {
  const { code, hint, details, exitCode } = isObject(error) ? error : {}
  if (error instanceof ModlyError || typeof code !== 'string' || typeof hint !== 'string') throw error
  const kind = Object.hasOwn(ERROR_CODES, code) ? (code as ErrorCode) : 'RUN_FAILED'
  throw new ModlyError(kind, messageOf(error), {
    hint,
    reportedCode: code,
    exitCode: typeof exitCode === 'number' ? exitCode : undefined,
    details: isObject(details) ? details : undefined,
    cause: error,
  })
}

/** The same until its run is recorded, which is how a repeated command finds the order of one that was killed. */
async function orderIdFor(context: Context, idempotencyKey: string | undefined): Promise<string> {
  const asker = { machine: hostname(), folder: context.settings.stateDir, idempotencyKey }
  for (let number = 0; ; number++) {
    const id = fingerprint({ ...asker, number }).slice(0, 32)
    if (!(await findRecord(context, id))) return id
  }
}

/** Puts an outcome's file into our workspace, and gives the end of its run. */
async function adopt(context: Context, id: string, { file, text, warnings }: Outcome): Promise<Standing> {
  const end = { state: 'done', text, warnings } as const
  if (file === undefined) return end
  await requireSelfContained(file)
  const path = `${RESULTS_FOLDER}/${id}${extname(file)}`
  await writeAtomically(join(ownWorkspaceDir(context), path), createReadStream(file), { replace: true })
  return { ...end, progress: 100, output: path }
}

/** Once it has a record, the run is found, reused and pruned like any other. */
async function record(context: Context, step: Step, { id, idempotencyKey }: Ticket, end: Standing) {
  const { node, params, inputs } = step
  const named = node.runKind === 'processRun' ? { processId: node.id } : { modelId: node.id }
  const asked = { ...named, ...describeInputs(inputs), params: params.given }
  const fresh = newRecord({ kind: node.runKind, engine: 'local', inputs: asked })
  await beginOnce(context, fresh, { idempotencyKey }, async (keyed) => {
    const finished = { ...keyed, runId: id, remoteId: id, ...ending(end) }
    await saveAlias(context, id, finished)
    await saveRecord(context, finished)
    return finished
  })
}

interface Ticket {
  id: string
  idempotencyKey: string | undefined
  batch: BatchTerms
}

/** Two commands may collect one order. The second must not replace the file that the first is using. */
function storeOnce(context: Context, step: Step, ticket: Ticket, outcome: Outcome): Promise<void> {
  const { id } = ticket
  const store = async () => {
    if (!(await findRecord(context, id)))
      await record(context, step, ticket, await adopt(context, id, outcome))
  }
  return withLock(join(context.settings.stateDir, 'locks', `order-${id.slice(0, 2)}`), store, context.signal)
}

async function fulfil(context: Context, runner: Runner, step: Step, ticket: Ticket): Promise<void> {
  const { id } = ticket
  const { signal, progress } = context
  // The same command in another shell may have collected the order meanwhile.
  while (!(await findRecord(context, id))) {
    await withScratchFolder(context, async (folder) => {
      const order = await packStep(context, step, ticket, folder)
      const outcome = await runner.run(order, { folder, signal, progress }).catch(rethrowFromRunner)
      if (!outcome) return
      const release = () => runner.release(order).catch(ignoring('releasing an order'))
      await storeOnce(context, step, ticket, outcome).catch(async (error: unknown) => {
        // A result that is at fault would be collected again and again. One that only found no room is kept.
        if (error instanceof ModlyError && error.kind === 'VALIDATION_ERROR') await release()
        throw error
      })
      await release()
    })
  }
}

/** A node that another machine offers. Its run has no record here until it has succeeded. */
export function delegatedNode(offer: Offer, runner: Runner): Node {
  const open = new Map<string, (context: Context, batch: BatchTerms) => Promise<void>>()
  return {
    ...describedNode(offer),
    checkReady: checkSendable,
    start: async (context, step, { idempotencyKey }) => {
      const id = await orderIdFor(context, idempotencyKey)
      open.set(id, (waiter, batch) => fulfil(waiter, runner, step, { id, idempotencyKey, batch }))
      return { runId: id, run_id: id, status: 'pending' }
    },
    elsewhere: {
      lanes: () => Math.max(1, runner.lanes(offer.id)),
      complete: async (context, runId, batch) => {
        await open
          .get(runId)?.(context, batch)
          .finally(() => open.delete(runId))
      },
    },
  }
}
