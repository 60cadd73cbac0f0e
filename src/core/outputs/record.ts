import { type Stats, statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { hashFile } from '../base/system/file-hash.js'
import { ifPresent } from '../base/system/files.js'
import { readRecordOrWarn, type RecordFormat } from '../base/system/records.js'
import { sha256 } from '../base/text/digest.js'
import { nodeNote } from '../steps/keys.js'
import { innerPath } from '../steps/results.js'
import { stepEntry } from '../steps/step-store.js'

export const RECORDS_FOLDER = '.modly-made'
const LONGEST_NAME_BYTES = 200

const jsonObject = z.record(z.string(), z.unknown())
const stamp = z.object({ name: innerPath, bytes: z.number(), mtimeMs: z.number(), sha256: z.string() })

/** How one output was made. Every path in it starts at the output's folder, so that a project can be moved. */
const madeRecord = z.object({
  /** The name that was asked for. A result of another format than was expected keeps its own extension in `files`. */
  output: innerPath,
  role: z.enum(['result', 'preview', 'takes']),
  /** What the job's files are named after, from the folder that the command was given: `chair/front`. */
  name: z.string(),
  /** `make` chose that name, so it is this input's from now on. */
  isNameKept: z.boolean(),
  /** A path or a prompt. */
  input: z.string(),
  inputKind: z.string().optional(),
  inputId: z.string().optional(),
  /** The job's first node. */
  model: z.string().nullable(),
  nodes: z.array(nodeNote.extend({ params: jsonObject })),
  take: z.number().nullable(),
  seed: z.number().nullable(),
  /** It is one of several takes, of which none was chosen. */
  isTry: z.boolean().optional(),
  finishing: jsonObject,
  /** Of all that decides the file's content. */
  fingerprint: z.string(),
  /** The main file, then those that belong to it. */
  files: z.tuple([stamp], stamp),
  /** The hashes of our own files that these replace. After a kill, those may still be there. */
  replaces: z.array(z.string()).optional(),
  /** The key of the step whose result it shows. */
  step: z.string().optional(),
  /** The steps that led to it, by their keys, so that they are found with an empty state folder. */
  steps: z.record(z.string(), stepEntry),
  /** The rest of its result, for a later command that skips it. */
  report: jsonObject,
  madeAt: z.string(),
})

export type MadeRecord = z.infer<typeof madeRecord>
export type Stamp = z.infer<typeof stamp>

/** Version 1 lay in the state folder, from where `earlier-records.ts` raises it. */
const MADE_FORMAT: RecordFormat<MadeRecord> = {
  name: 'record of a made file',
  version: 2,
  schema: madeRecord,
}

function recordPath(output: string): string {
  const name = basename(output)
  const short = Buffer.byteLength(name) > LONGEST_NAME_BYTES ? sha256(name) : name
  return join(dirname(output), RECORDS_FOLDER, `${short}.json`)
}

export const readRecordFile = ({ warn }: Context, path: string) => readRecordOrWarn(path, MADE_FORMAT, warn)

export const readMadeRecord = (context: Context, output: string) =>
  readRecordFile(context, recordPath(output))

/** Unlike the state folder's records, it may be read by all who can read the project. */
export function writeMadeRecord(folder: string, record: MadeRecord): Promise<void> {
  const text = JSON.stringify({ formatVersion: MADE_FORMAT.version, ...record }, null, 2)
  return writeAtomically(recordPath(join(folder, record.output)), `${text}\n`, { replace: true })
}

export const filesOf = (folder: string, { files }: MadeRecord) => files.map(({ name }) => join(folder, name))

/** An input as a record holds it. One on another drive has no relative path, and is known by its name and content. */
export function storedInput(folder: string, input: string, kind: string | undefined): string {
  if (kind === 'text' && !isAbsolute(input)) return input
  const path = isAbsolute(input) ? relative(folder, input) : input
  return isAbsolute(path) ? basename(path) : path.replaceAll(sep, '/')
}

/** The file that a record's input was, unless it was a prompt. */
export function inputFileOf(folder: string, { input, inputKind }: MadeRecord): string | undefined {
  return inputKind === 'text' ? undefined : resolve(folder, input)
}

/** Whether a file is as it was written. Unless `isThorough`, it is read only if its time has changed. */
export async function isUnedited(
  path: string,
  written: Stamp,
  { isThorough = false } = {},
): Promise<boolean> {
  // Asked of every file of a repeated batch, where the thread pool would take most of the time.
  const file = await ifPresent(new Promise<Stats>((resolve) => resolve(statSync(path))))
  if (!file?.isFile() || file.size !== written.bytes) return false
  if (!isThorough && Math.abs(file.mtimeMs - written.mtimeMs) < 1) return true
  return written.sha256 === (await hashFile(path))
}
