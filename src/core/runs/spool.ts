import { readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { ifPresent } from '../base/system/files.js'
import { readRecord, type RecordFormat, writeRecord } from '../base/system/records.js'
import type { JsonObject } from '../base/text/json.js'
import { upgradeSpool } from './upgrade.js'
import { type Launch, launchShape } from './worker-process.js'

// What another process needs to start a run: the picture as it was, the params with their secrets, which the record
// masks, and for a local run that waits, its caller's environment. It is kept only until the run has started.

export interface Spooled {
  request: JsonObject
  image?: Buffer | undefined
}

const stored = z.object({
  request: z.record(z.string(), z.unknown()),
  hasImage: z.boolean(),
  launch: launchShape.optional(),
})
const SPOOL_FORMAT: RecordFormat<z.infer<typeof stored>> = {
  name: 'waiting request',
  version: 2,
  schema: stored,
  upgrade: upgradeSpool,
}

export const spoolFolder = ({ settings }: Context) => join(settings.stateDir, 'spool')

function pathsOf(context: Context, id: string) {
  return {
    request: join(spoolFolder(context), `${id}.json`),
    image: join(spoolFolder(context), `${id}.image`),
  }
}

export async function writeSpool(
  context: Context,
  id: string,
  { request, image }: Spooled,
  launch?: Launch,
): Promise<void> {
  const paths = pathsOf(context, id)
  if (image) await writeAtomically(paths.image, image, { replace: true, isPrivate: true })
  await writeRecord(paths.request, SPOOL_FORMAT, { request, hasImage: image !== undefined, launch })
}

function inputGone(context: Context): ModlyError {
  return new ModlyError('RECORD_UNREADABLE', `The input of this run is gone from ${spoolFolder(context)}.`)
}

export async function readLaunch(context: Context, id: string): Promise<Launch> {
  const launch = (await readRecord(pathsOf(context, id).request, SPOOL_FORMAT))?.launch
  if (launch) return launch
  throw inputGone(context)
}

export async function readSpool(context: Context, id: string): Promise<Spooled> {
  const paths = pathsOf(context, id)
  const spooled = await readRecord(paths.request, SPOOL_FORMAT)
  const image = spooled?.hasImage ? await ifPresent(readFile(paths.image)) : undefined
  if (spooled && (image || !spooled.hasImage)) return { request: spooled.request, image }
  throw inputGone(context)
}

export async function removeSpool(context: Context, id: string): Promise<void> {
  await Promise.all(Object.values(pathsOf(context, id)).map((path) => rm(path, { force: true })))
}
