import * as z from 'zod'

import type { Context } from '../base/context.js'
import { callModly, ifServed } from './api.js'

const pageShape = z.looseObject({
  runs: z.array(
    z.looseObject({
      id: z.string(),
      kind: z.string(),
      status: z.string(),
      model_id: z.string().nullish(),
      workflow_name: z.string().nullish(),
      steps: z.array(z.looseObject({ ended_at: z.unknown().optional() })).nullish(),
    }),
  ),
})

/** A run in Modly's own list, whoever began it. */
export interface ListedRun {
  runId: string
  status: string
  /** Null for a workflow of Modly's window, each of whose models is listed too while it runs. */
  modelId: string | null
  workflowName: string | null
}

/** A workflow stays `running` while it waits for its user, which only the end of its last step shows. */
function isPaused({ kind, steps }: z.infer<typeof pageShape>['runs'][number]): boolean {
  return kind === 'workflow' && Boolean(steps?.at(-1)?.ended_at)
}

/** The generations and workflows that are at work or about to be, or undefined for a Modly that keeps no list, such as 0.4.1. */
export async function fetchUnfinishedRuns(context: Context): Promise<ListedRun[] | undefined> {
  const found = new Map<string, ListedRun>()
  // In this order, a run that starts between the two requests is not missed.
  for (const status of ['pending', 'running']) {
    const page = await ifServed(callModly(context, { path: '/workflow-runs', query: { status } }, pageShape))
    if (!page) return undefined
    for (const run of page.runs) {
      // An operation on a mesh uses no model.
      if (run.status !== status || run.kind === 'mesh_op' || isPaused(run)) continue
      const { id: runId, model_id: modelId = null, workflow_name: workflowName = null } = run
      found.set(runId, { runId, status, modelId, workflowName })
    }
  }
  return [...found.values()]
}
