import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { INFLATE_MODEL_ID } from '../../nodes/built-in/inflate-model.js'
import { backendIdentity } from '../../modly/address.js'
import { backendUnavailable, probeHealth } from '../../modly/health.js'
import { advance, meshFrom, overallStatus, type Step, type StepState } from '../recipes/step-machine.js'
import { beginGeneration } from '../../nodes/models/generation.js'
import { observeRun } from '../../runs/observe.js'
import { failureOf } from '../../runs/outcome.js'
import type { Run, RunRef } from '../../runs/run.js'
import { waitForRun } from '../../runs/wait.js'
import { fingerprint } from '../../base/text/digest.js'
import type { ModelChoice } from './models.js'
import type { Order, Plan, Work } from './plan.js'

const HEALTH_CHECK_MS = 10_000
/** How many checks in a row Modly may fail. One that holds its port may only be busy, so it gets longer. */
const CHECKS_ALLOWED = { nothing_listening: 6, not_modly: 6, no_answer: 40 }

function modelStep(id: string, { modelId, params }: ModelChoice, plan: Plan, order: Order): Step {
  return {
    id,
    kind: 'workflowRun',
    start: (context, previous) => {
      const { picture, out, round } = plan
      const sent = previous ? { ...params, mesh_path: meshFrom(previous) } : params
      const backend = modelId === INFLATE_MODEL_ID ? undefined : backendIdentity(context.settings.apiUrl)
      // The same command makes the same key, which is how it finds the runs of one that was killed.
      const key = fingerprint({
        out,
        round,
        backend,
        modelId,
        sent,
        picture: picture.sha256,
        after: previous?.run?.runId,
      })
      return beginGeneration(context, {
        kind: 'workflowRun',
        picture,
        modelId,
        params: sent,
        idempotencyKey: `make:${key}`,
        retriesFailure: true,
        prefersQueue: order.isBatch,
      })
    },
  }
}

/** Waits for as long as a run takes, unless the Modly that it needs stays away. */
async function waitWhileModlyLives(context: Context, ref: RunRef, needsModly: boolean): Promise<Run> {
  for (let failedChecks = 0; ;) {
    try {
      return (await waitForRun(context, ref, { timeoutMs: HEALTH_CHECK_MS })).run
    } catch (error) {
      if (!isError(error, 'TIMEOUT')) throw error
    }
    const health = needsModly ? await probeHealth(context) : undefined
    if (!health || health.state === 'up') failedChecks = 0
    else if (++failedChecks >= CHECKS_ALLOWED[health.state]) throw backendUnavailable(context, health)
  }
}

async function failureOfStep(context: Context, { run, error }: StepState): Promise<unknown> {
  return run && !(error instanceof ModlyError) ? failureOf(await observeRun(context, run)) : error
}

/**
 * Takes a picture through the model and any refiner, and gives the mesh's workspace path.
 * Each run's id is put into `runIds` as soon as it is known, so that it is there after a failure too.
 */
export async function generateMesh(
  context: Context,
  { plan, order, runIds }: Work,
  onStarted: () => void,
): Promise<string> {
  const models = [order.generator, ...(order.refiner ? [order.refiner] : [])]
  const steps = models.map((model, index) =>
    modelStep(index === 0 ? 'generate' : 'refine', model, plan, order),
  )
  let states: StepState[] = []
  do {
    states = await advance(context, steps, states)
    onStarted()
    for (const [index, { run, status }] of states.entries()) {
      if (!run) continue
      runIds[index] ??= run.runId
      if (status !== 'running') continue
      const { modlyRunId, warnings } = await waitWhileModlyLives(
        context,
        run,
        models[index]?.modelId !== INFLATE_MODEL_ID,
      )
      if (Array.isArray(warnings)) warnings.forEach(context.warn)
      if (typeof modlyRunId === 'string') runIds[index] = modlyRunId
    }
  } while (overallStatus(states) === 'running')

  const unsuccessful = states.find(({ status }) => status !== 'succeeded')
  if (unsuccessful) throw await failureOfStep(context, unsuccessful)
  return meshFrom(states.at(-1))
}
