import { type Context, uninterruptible } from '../../base/context.js'
import { isError, type ModlyError, toModlyError } from '../../base/errors.js'
import { cancelIfQueued } from '../../runs/cancel.js'
import { BatchProgress } from './batch-progress.js'
import { generateMesh } from './generate.js'
import { type Order, planTarget } from './plan.js'
import type { MakeResult } from './result.js'
import { keepFinished, saveOnce } from './save.js'

/** One picture is being saved, one generated, and one waits in the queue, so Modly never waits for us. */
const LANES = 3

/** Does what is left for one picture, and fills in its result as it goes. */
async function makeOne(
  context: Context,
  result: MakeResult,
  order: Order,
  onStarted: () => void,
): Promise<void> {
  // Planned again, because its turn may come hours after the checks, and so that no picture is held until then.
  const plan = await planTarget(context, { ...result, isNamed: true }, order)
  const work = { plan, order, runIds: result.runIds }
  const { entry, preview } = plan.finished
    ? await keepFinished(context, work, plan.finished)
    : await saveOnce(context, work, await generateMesh(context, work, onStarted))
  const { runIds, triangles, bytes } = entry
  Object.assign(result, { runIds, triangles, bytes, preview })
  result.status = plan.finished ? 'skipped' : 'done'
}

/** After Ctrl-C the run at Modly goes on, but those that were only lined up behind it should not start. */
async function withdrawWaiting(context: Context, results: readonly MakeResult[]): Promise<void> {
  const runIds = results.filter(({ status }) => status === 'planned').flatMap((result) => result.runIds)
  for (const runId of runIds.reverse())
    await cancelIfQueued(uninterruptible(context), { kind: 'workflowRun', runId })
}

/** Works through the results in order. A failure is put into its result, and does not stop the others. */
export async function makeAll(context: Context, results: readonly MakeResult[], order: Order): Promise<void> {
  const display = new BatchProgress(context, results.length)
  const underWay = new Set<Promise<void>>()
  let outage: ModlyError | undefined

  async function attempt(result: MakeResult, onStarted: () => void): Promise<void> {
    try {
      if (outage) throw outage
      await makeOne({ ...context, progress: display.begin(result) }, result, order, onStarted)
    } catch (error) {
      if (context.signal.aborted) return
      Object.assign(result, { status: 'failed', error: toModlyError(error) })
      // Each further picture would wait out the same silence.
      if (isError(error, 'BACKEND_UNAVAILABLE') && error.details?.check === '/health') outage = error
    }
    display.end(result)
  }

  for (const result of results) {
    if (underWay.size >= LANES) await Promise.race(underWay)
    if (context.signal.aborted) break
    // The next picture begins once this one has its place in the queue, so they run in order.
    await new Promise<void>((onStarted) => {
      const work = attempt(result, onStarted).finally(() => {
        underWay.delete(work)
        onStarted()
      })
      underWay.add(work)
    })
  }
  await Promise.all(underWay)
  if (context.signal.aborted && order.isBatch) await withdrawWaiting(context, results)
}
