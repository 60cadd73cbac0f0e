import { randomBytes } from 'node:crypto'
import { join } from 'node:path'

import type { Job } from 'bullmq'

import { FleetError, messageOf } from './errors.js'
import { download, measure, upload } from './files.js'
import type { Fleet } from './fleet.js'
import type { Attempt, Delegation, Outcome } from './host.js'
import { readAnswer, removeInputs } from './jobs.js'
import { DAY_MS, keys } from './layout.js'
import { type Answer, failure, type JobData, jobData } from './messages.js'
import { pause } from './timing.js'

/** Results that are being collected make room within this time. */
const FULL_RETRIES_MS = [1000, 2000, 4000]
/** These lie with this machine, so another may well succeed. */
const OWN_FAULTS = ['BACKEND_UNAVAILABLE', 'STORAGE_FAILED', 'NOT_FOUND', 'TIMEOUT']

export interface Station {
  fleet: Fleet
  host: Delegation
  name: string
  /** The nodes that were named with --node, and so run even without their weights. */
  isNamed: (node: string) => boolean
}

export interface Task extends Attempt {
  id: string
  node: string
  data: JobData
}

export function readJobData({ data }: Job<unknown>): JobData {
  const parsed = jobData.safeParse(data)
  if (parsed.success) return parsed.data
  const [issue] = parsed.error.issues
  throw new FleetError(
    'VALIDATION_ERROR',
    `The job cannot be used: ${['data', ...(issue?.path ?? [])].join('.')} is not valid (${issue?.message ?? ''}).`,
    'Install the same release of the plugin on every machine.',
    { reason: 'malformed_job' },
  )
}

/** The answer for a job that would fail anywhere. A fault of this machine is thrown again. */
export function answerToFailure({ fleet, name }: Station, thrown: unknown): Answer {
  const error = fleet.explain(thrown)
  const { data } = failure.safeParse(error)
  if (!data || OWN_FAULTS.includes(data.code) || data.details?.status === 'interrupted')
    throw new Error(`On ${name}: ${messageOf(error)}`)
  return { kind: 'failure', worker: name, ...data }
}

async function storeResult({ fleet }: Station, { id, signal }: Task, path: string) {
  await measure([path])
  const copy = randomBytes(8).toString('hex')
  for (const waitMs of [...FULL_RETRIES_MS, undefined]) {
    try {
      return { ...(await upload(fleet.redis, keys.result(id, copy), path, signal)), copy }
    } catch (error) {
      if (waitMs === undefined || !/\bOOM\b/.test(messageOf(error))) throw error
      await pause(waitMs, signal)
    }
  }
  return undefined
}

/** Fetches a job's files into its folder, under names of our own, and runs it. */
export async function perform(station: Station, task: Task): Promise<Answer> {
  const { fleet, host, name: worker } = station
  const { id, node, data, folder, signal, progress } = task
  const files: string[] = []
  for (const [number, file] of data.files.entries()) {
    const path = join(folder, `input-${number}${file.extension}`)
    if (!(await download(fleet.redis, keys.input(id, number), file, path))) return { kind: 'lost', worker }
    files.push(path)
  }
  const order = { id, node, label: data.label, step: data.step, files }
  const outcome: Outcome = await host.perform(order, {
    folder,
    signal,
    progress,
    acceptsDoubt: station.isNamed(node),
  })
  const file = outcome.file === undefined ? undefined : await storeResult(station, task, outcome.file)
  return { kind: 'result', worker, file, text: outcome.text, warnings: outcome.warnings }
}

/** The first answer to a job counts. */
export async function deliver({ redis }: Fleet, id: string, answer: Answer): Promise<void> {
  await redis.set(keys.answer(id), JSON.stringify(answer), 'PX', DAY_MS, 'NX')
  await removeInputs(redis, id)
  const copyOf = (given: Answer | undefined) => (given?.kind === 'result' ? given.file?.copy : undefined)
  const copy = copyOf(answer)
  if (copy && copy !== copyOf(await readAnswer(redis, id))) await redis.unlink(keys.result(id, copy))
}
