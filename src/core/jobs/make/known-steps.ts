import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import type { MadeFolders } from '../../outputs/made-folders.js'
import type { KeyedStep } from '../../steps/keys.js'
import type { Values } from '../../steps/pipeline.js'
import type { StepEntry, StepQuery } from '../../steps/step-store.js'
import { findEarlierSteps } from './earlier-jobs.js'
import type { Job } from './job.js'

/** Adds to each of a job's steps what its folder's records, and an earlier release, know of that step. */
export async function queriesFor(context: Context, folders: MadeFolders, job: Job, values: Values) {
  const folder = await folders.at(dirname(job.targets[0].path))
  let earlier: Promise<Map<string, StepEntry[]>> | undefined
  return async (step: KeyedStep): Promise<KeyedStep & StepQuery> => {
    const old = job.take === 1 ? await (earlier ??= findEarlierSteps(context, job, values)) : undefined
    // An earlier release sent no seed of its own choosing.
    const nodes = [...step.nodes.values()].map((node) => ({ ...node, seed: null }))
    const raised = (old?.get(step.stage.id) ?? []).map((entry) => ({ ...entry, nodes }))
    return { ...step, known: [...folder.entriesOf(step.key), ...raised] }
  }
}
