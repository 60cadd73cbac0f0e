import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { sha256 } from '../../base/text/digest.js'
import { isLoopback } from '../address.js'
import type { ModelsFolder } from '../models-folder.js'
import type { Transfer } from './transfer.js'

/**
 * The files that a download began and was not seen to finish, with their full sizes where known. Modly tells a file's
 * size only while it fetches it, and later takes a file of any size for a finished one.
 */
export type UnfinishedFiles = Map<string, number | null>

export type TransferKey = Pick<Transfer, 'target' | 'variant'>

const schema = z.object({ files: z.array(z.object({ path: z.string(), bytes: z.number().nullable() })) })
const FORMAT: RecordFormat<z.infer<typeof schema>> = { name: 'download record', version: 1, schema }

function recordPath({ settings }: Context, folder: ModelsFolder, { target, variant }: TransferKey): string {
  const machine = isLoopback(settings.apiUrl) ? '' : new URL(settings.apiUrl).hostname
  const key = sha256(JSON.stringify([machine, folder.path, target, variant]))
  return join(settings.stateDir, 'downloads', `${key.slice(0, 32)}.json`)
}

export async function readUnfinished(
  context: Context,
  folder: ModelsFolder,
  key: TransferKey,
): Promise<UnfinishedFiles> {
  const record = await readRecordOrWarn(recordPath(context, folder, key), FORMAT, context.warn)
  return new Map(record?.files.map(({ path, bytes }) => [path, bytes]))
}

export async function writeUnfinished(
  context: Context,
  folder: ModelsFolder,
  key: TransferKey,
  files: UnfinishedFiles,
): Promise<void> {
  const path = recordPath(context, folder, key)
  if (files.size === 0) return rm(path, { force: true })
  await writeRecord(path, FORMAT, { files: [...files].map(([file, bytes]) => ({ path: file, bytes })) })
}
