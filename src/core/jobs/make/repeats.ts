import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { withLock } from '../../base/system/lock.js'
import { isSamePath } from '../../base/system/paths.js'
import { identify, isRunning } from '../../base/system/process-identity.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { explainUnrecorded } from '../../runs/store.js'

/*
 * Whoever asks again for the very same result, under another name or after deleting it, wants another shape than it
 * gave. So each job's fingerprint has a file that says whether it was delivered, or who is making it.
 */

const request = z.object({
  out: z.string(),
  /** Absent once the result is saved. */
  maker: z.looseObject({ pid: z.number(), birth: z.string().optional() }).optional(),
})

const REQUEST_FORMAT: RecordFormat<z.infer<typeof request>> = {
  name: 'record of a request',
  version: 1,
  schema: request,
}

export const requestsFolder = ({ settings }: Context) => join(settings.stateDir, 'requests')
const pathOf = (context: Context, job: string) => join(requestsFolder(context), `${job}.json`)

function withRequestLock<T>(context: Context, job: string, work: () => Promise<T>): Promise<T> {
  return withLock(
    join(context.settings.stateDir, 'locks', `request-${job.slice(0, 2)}`),
    work,
    context.signal,
  )
}

/** Whether this job was delivered before, or is being made for another file. */
export async function isRepeat(context: Context, job: string, out: string): Promise<boolean> {
  const earlier = await readRecordOrWarn(pathOf(context, job), REQUEST_FORMAT, context.warn)
  if (!earlier) return false
  return !earlier.maker || (!isSamePath(earlier.out, out) && isRunning(earlier.maker))
}

/** Notes that this process is making the job, unless it is a repeat. It gives whether it is one. */
export function claimRequest(context: Context, job: string, out: string): Promise<boolean> {
  return withRequestLock(context, job, async () => {
    if (await isRepeat(context, job, out)) return true
    await writeRecord(pathOf(context, job), REQUEST_FORMAT, { out, maker: { ...identify() } })
    return false
  }).catch((error: unknown) => {
    throw explainUnrecorded(context, error)
  })
}

export function noteDelivered(context: Context, job: string, out: string): Promise<void> {
  return withRequestLock(context, job, () => writeRecord(pathOf(context, job), REQUEST_FORMAT, { out }))
}
