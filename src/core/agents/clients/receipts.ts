import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { readRecordOrWarn, writeRecord } from '../../base/system/records.js'
import { sha256 } from '../../base/text/digest.js'

const schema = z.object({
  path: z.string(),
  /** For a config: the outermost thing that we added, and so may take away. */
  added: z.enum(['file', 'section', 'entry']).optional(),
  /** For a copied file: what we wrote, which tells an older release's copy from one that the user edited. */
  sha256: z.string().optional(),
})

/** What `mcp install` did to one file. */
export type Receipt = z.infer<typeof schema>

export const RECEIPT_FORMAT = { name: 'install receipt', version: 1, schema }

const receiptPath = ({ settings }: Context, path: string) =>
  join(settings.stateDir, 'mcp-installs', `${sha256(path).slice(0, 32)}.json`)

export const readReceipt = (context: Context, path: string) =>
  readRecordOrWarn(receiptPath(context, path), RECEIPT_FORMAT, context.warn)

export const writeReceipt = (context: Context, receipt: Receipt) =>
  writeRecord(receiptPath(context, receipt.path), RECEIPT_FORMAT, receipt)

export const removeReceipt = (context: Context, path: string) =>
  rm(receiptPath(context, path), { force: true })
