import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { RECORDS_FOLDER } from '../markers.js'
import { githubSourceSchema } from '../stage/origin.js'
import { repositoryUrl } from '../stage/repository.js'

const folderSourceSchema = z.object({ kind: z.literal('folder'), path: z.string(), digest: z.string() })

const receiptSchema = z.object({
  source: z.discriminatedUnion('kind', [githubSourceSchema, folderSourceSchema]).nullable(),
  installedAt: z.number(),
  /** Modly was asked to load this version, and did not. */
  failedToLoad: z.boolean(),
})

/** Where an installed version came from. It lives in the version's folder, so it follows it into a backup. */
export type Receipt = z.infer<typeof receiptSchema>
export type InstallSource = NonNullable<Receipt['source']>

const RECEIPT: RecordFormat<Receipt> = { name: 'installation record', version: 1, schema: receiptSchema }

const receiptPath = (folder: string) => join(folder, RECORDS_FOLDER, 'install.json')

export function readReceipt({ warn }: Context, folder: string): Promise<Receipt | undefined> {
  return readRecordOrWarn(receiptPath(folder), RECEIPT, warn)
}

export function writeReceipt(folder: string, receipt: Receipt): Promise<void> {
  return writeRecord(receiptPath(folder), RECEIPT, receipt)
}

export type Provenance = Record<'source' | 'ref' | 'commit', string | null>

export function describeSource(source: InstallSource | null | undefined): Provenance {
  if (source?.kind !== 'github') return { source: source?.path ?? null, ref: null, commit: null }
  return { source: repositoryUrl(source.repo), ref: source.ref, commit: source.resolvedRef }
}
