import { rm } from 'node:fs/promises'
import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import type { Folders } from '../../base/settings.js'
import { readRecord, readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { backendPaths } from './record.js'

const schema = z.object({
  /** The flags, with paths made absolute. They are looked up again at each start, as an AppImage may be replaced. */
  given: z.object({ apiDir: z.string().optional(), pythonExe: z.string().optional() }),
  /** What they came to at the last start. */
  apiDir: z.string(),
  pythonExe: z.string(),
})

/** The Modly that `--api-dir` and `--python-exe` named at the last start that succeeded. */
export type Choice = z.infer<typeof schema>

const FORMAT: RecordFormat<Choice> = { name: 'choice of backend', version: 1, schema }

const choicePath = (folders: Folders) => join(backendPaths(folders).folder, 'choice.json')

export function readChoice({ settings, warn }: Context): Promise<Choice | undefined> {
  return readRecordOrWarn(choicePath(settings), FORMAT, warn)
}

/** For callers that can do without it. `backend start` reports one that is damaged. */
export function findChoice(folders: Folders): Promise<Choice | undefined> {
  return readRecord(choicePath(folders), FORMAT).catch(ignoring('reading the choice of backend'))
}

export async function saveChoice(folders: Folders, choice: Choice): Promise<void> {
  const { apiDir, pythonExe } = choice.given
  if (apiDir ?? pythonExe) await writeRecord(choicePath(folders), FORMAT, choice)
  else await rm(choicePath(folders), { force: true })
}
