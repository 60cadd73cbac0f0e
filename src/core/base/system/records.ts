import { readFileSync } from 'node:fs'

import type * as z from 'zod'

import { ModlyError } from '../errors.js'
import { isObject, type JsonObject, tryParseJson } from '../text/json.js'
import { writeAtomically } from './atomic-write.js'
import { ifPresent } from './files.js'

/** A kind of JSON file that we store. A change of shape needs a new version and an `upgrade`. */
export interface RecordFormat<T> {
  name: string
  version: number
  schema: z.ZodType<T>
  /** Release 0.1.1 wrote this file too, without a version. */
  readsUnversioned?: true
  /** Raises the fields of an earlier version to today's. No other code knows an old format. */
  upgrade?: (fields: JsonObject, version: number) => unknown
}

/** A record is a few KB, and four trips to Node's thread pool would cost several times as much as the read. */
const readSmallFile = (path: string) => new Promise<string>((resolve) => resolve(readFileSync(path, 'utf8')))

/** Reads a stored record, or gives undefined if there is none. One that cannot be used is RECORD_UNREADABLE. */
export async function readRecord<T>(path: string, format: RecordFormat<T>): Promise<T | undefined> {
  const text = await ifPresent(readSmallFile(path))
  if (text === undefined) return undefined

  const stored = tryParseJson(text)
  const { formatVersion = format.readsUnversioned && 1, ...fields } = isObject(stored) ? stored : {}
  if (typeof formatVersion === 'number' && formatVersion > format.version) {
    throw new ModlyError('RECORD_UNREADABLE', `The ${format.name} ${path} is from a newer release.`, {
      hint: 'Upgrade modly-cli-mcp.',
      details: { path, reason: 'newer_format' },
    })
  }
  const isOlder = typeof formatVersion === 'number' && formatVersion < format.version
  const upgraded = isOlder ? format.upgrade?.(fields, formatVersion) : undefined
  const parsed = format.schema.safeParse(formatVersion === format.version ? fields : upgraded)
  if (parsed.success) return parsed.data
  throw new ModlyError('RECORD_UNREADABLE', `The ${format.name} ${path} is damaged.`, {
    details: { path, reason: 'damaged' },
  })
}

/** As `readRecord`, but a record that cannot be used is reported through `warn` and counts as absent. */
export async function readRecordOrWarn<T>(
  path: string,
  format: RecordFormat<T>,
  warn: (warning: { code: string; message: string }) => void,
): Promise<T | undefined> {
  try {
    return await readRecord(path, format)
  } catch (error) {
    if (!(error instanceof ModlyError)) throw error
    warn({ code: error.code, message: `${error.message} It was skipped.` })
    return undefined
  }
}

export async function writeRecord<T extends object>(path: string, format: RecordFormat<T>, record: T) {
  const text = JSON.stringify({ formatVersion: format.version, ...record }, null, 2)
  await writeAtomically(path, `${text}\n`, { replace: true, isPrivate: true })
}
