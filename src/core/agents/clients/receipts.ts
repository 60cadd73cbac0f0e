import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { pathKey } from '../../base/system/paths.js'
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

/** Where a file's receipt is written, and where an older one is, which was named by the path as it was spelt. */
function receiptPaths({ settings }: Context, path: string): [current: string, older: string] {
  const named = (key: string) => join(settings.stateDir, 'mcp-installs', `${sha256(key).slice(0, 32)}.json`)
  return [named(pathKey(path)), named(path)]
}

export async function readReceipt(context: Context, path: string): Promise<Receipt | undefined> {
  for (const stored of new Set(receiptPaths(context, path))) {
    const receipt = await readRecordOrWarn(stored, RECEIPT_FORMAT, context.warn)
    if (receipt) return receipt
  }
  return undefined
}

export const writeReceipt = (context: Context, receipt: Receipt) =>
  writeRecord(receiptPaths(context, receipt.path)[0], RECEIPT_FORMAT, receipt)

export async function removeReceipt(context: Context, path: string): Promise<void> {
  for (const stored of receiptPaths(context, path)) await rm(stored, { force: true })
}
