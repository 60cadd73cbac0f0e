import { FleetError } from './errors.js'
import type { Fleet } from './fleet.js'
import { removeJob, standingOf } from './jobs.js'
import { DAY_MS, keys } from './layout.js'
import { jobsOf, listBatches, type ListedJob, listWorkers } from './registry.js'

async function describeJob(fleet: Fleet, job: ListedJob) {
  const standing = await standingOf(fleet, job)
  if (standing.state === 'running')
    return { ...job, state: 'running', worker: standing.worker, percent: standing.percent }
  if (standing.state !== 'finished')
    return { ...job, state: standing.state === 'abandoned' ? 'failed' : standing.state }
  const { kind, worker } = standing.answer
  return { ...job, state: { result: 'finished', failure: 'failed', lost: 'missing' }[kind], worker }
}

export async function readStatus(fleet: Fleet) {
  const { redis } = fleet
  const workers = (await listWorkers(redis)).map(({ offers, ...worker }) => ({
    ...worker,
    nodes: offers.map(({ id }) => id),
  }))
  const batches = await Promise.all(
    (await listBatches(redis)).map(async (batch) => ({
      ...batch,
      hasSubmitter: (await redis.exists(keys.submitter(batch.id))) > 0,
      jobs: await Promise.all((await jobsOf(redis, batch.id)).map((job) => describeJob(fleet, job))),
    })),
  )
  return { redis: fleet.address.shown, workers, batches }
}

export type Status = Awaited<ReturnType<typeof readStatus>>

/** The submitter and the workers each see the mark within a second, and stop. */
export async function cancelBatch(fleet: Fleet, id: string) {
  const { redis } = fleet
  const ids = (await listBatches(redis)).map((batch) => batch.id)
  if (!ids.includes(id)) {
    const hint = ids.length > 0 ? `The batches are ${ids.join(', ')}.` : 'No batch is under way.'
    throw new FleetError('NOT_FOUND', `There is no batch ${id}.`, hint)
  }
  const jobs = await jobsOf(redis, id)
  await redis.set(keys.cancelled(id), 1, 'PX', DAY_MS)
  for (const job of jobs) await removeJob(fleet, id, job)
  await redis.del(keys.batch(id))
  return { batch: id, withdrawn: jobs.length }
}
