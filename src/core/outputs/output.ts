import { createReadStream } from 'node:fs'
import { rm, stat, utimes } from 'node:fs/promises'
import { basename, dirname, join, relative, sep } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { isError, ModlyError } from '../base/errors.js'
import { checkDestination, writeAtomically } from '../base/system/atomic-write.js'
import { hashFile } from '../base/system/file-hash.js'
import { exists, isFile } from '../base/system/files.js'
import { withLock } from '../base/system/lock.js'
import { nameKey, pathKey } from '../base/system/paths.js'
import { sha256 } from '../base/text/digest.js'
import type { JsonObject } from '../base/text/json.js'
import { standingOf } from '../steps/step-store.js'
import {
  filesOf,
  isUnedited,
  type MadeRecord,
  readMadeRecord,
  type Stamp,
  writeMadeRecord,
} from './record.js'

/** One file to write, with those that belong to it. */
export interface Output {
  path: string
  /** Of all that decides its content. */
  fingerprint: string
  /** The record of what `make` last wrote under this name. */
  previous: MadeRecord | undefined
  /** The job's input, as a record holds it. */
  input: Pick<MadeRecord, 'input' | 'inputId'>
  /** `own` is for files that `make` wrote and nobody has edited. `kept` also wants the same input, and their shape kept. */
  replaces: 'any' | 'own' | 'kept'
  /** The key of a step whose node has changed, so that its earlier result can no longer be had. */
  rerunStep?: string | undefined
}

/** Is this output current? Only this function says so. */
export async function isCurrent(
  { path, fingerprint }: Output,
  record: MadeRecord | undefined,
): Promise<boolean> {
  if (record?.fingerprint !== fingerprint) return false
  const [main = '', ...companions] = filesOf(dirname(path), record)
  if (!(await isUnedited(main, record.files[0]))) return false
  // An OBJ whose material has been edited is still finished.
  for (const companion of companions) if (!(await exists(companion))) return false
  return true
}

export const isSameInput = (a: Output['input'], b: Output['input']) =>
  nameKey(a.input) === nameKey(b.input) || (a.inputId !== undefined && a.inputId === b.inputId)

async function isShapeKept(context: Context, { rerunStep }: Output, record: MadeRecord): Promise<boolean> {
  const { take, step, steps } = record
  // What has no takes costs no generation.
  if (take === null || step === undefined) return true
  const entry = step === rerunStep ? undefined : steps[step]
  return entry !== undefined && (await standingOf(context, entry)).state === 'done'
}

/** Why a file that is in the way may not be replaced: a sentence, nothing if it is not ours, or undefined if it may. */
async function objectionTo(context: Context, output: Output, path: string): Promise<string | undefined> {
  const { replaces } = output
  if (replaces === 'any') return undefined
  // Another command may have just written it.
  const previous = (await readMadeRecord(context, output.path)) ?? output.previous
  const stamp = previous?.files.find(
    ({ name }) => pathKey(join(dirname(output.path), name)) === pathKey(path),
  )
  if (!previous || !stamp || !(await isFile(path))) return ''
  const hash = await hashFile(path)
  if (previous.replaces?.includes(hash)) return undefined
  if (hash !== stamp.sha256) return stamp.sha256 ? 'It has been edited since it was made.' : ''
  if (replaces === 'own') return undefined
  if (!isSameInput(previous, output.input)) return `It was made from ${previous.input}.`
  return (await isShapeKept(context, output, previous))
    ? undefined
    : 'Its shape is no longer kept, so replacing it would lose that shape.'
}

/** Refuses to write `path` for an output if that would lose anything. It gives whether a file there is to go. */
export async function requireWay(context: Context, output: Output, path: string): Promise<boolean> {
  const objection = (await exists(path)) ? await objectionTo(context, output, path) : ''
  await checkDestination(path, { replace: objection === undefined }).catch((error: unknown) => {
    if (!isError(error, 'VALIDATION_ERROR')) throw error
    const { kind, message, details } = error
    if (details?.reason === 'not_a_file') throw error.with({ hint: 'Name a file, or use --out-dir.' })
    throw objection ? new ModlyError(kind, `${message} ${objection}`, { hint: error, details }) : error
  })
  return objection === undefined
}

/** An output's files, ready to be put in place. */
export interface Draft {
  /** The main one first. Each name starts at the output's folder. */
  files: [DraftFile, ...DraftFile[]]
  report: JsonObject
}

export interface DraftFile {
  name: string
  source: string
}

export const draftFile = (folder: string, source: string): DraftFile => ({
  name: relative(folder, source).replaceAll(sep, '/'),
  source,
})

export type Notes = Omit<MadeRecord, 'output' | 'fingerprint' | 'files' | 'replaces' | 'report' | 'madeAt'>

/** An earlier set's files that the new one has not, such as a third LOD, would pass for part of it. */
async function removeLeftovers(folder: string, previous: MadeRecord, files: readonly Stamp[]): Promise<void> {
  for (const stamp of previous.files) {
    const isLeft = !files.some(({ name }) => nameKey(name) === nameKey(stamp.name))
    const path = join(folder, stamp.name)
    if (isLeft && (await isUnedited(path, stamp, { isThorough: true }))) await rm(path, { force: true })
  }
}

async function putInPlace(context: Context, output: Output, draft: Draft, notes: Notes): Promise<MadeRecord> {
  const { path, fingerprint, previous } = output
  const folder = dirname(path)
  const now = new Date()
  const placed = []
  for (const { name, source } of draft.files) {
    const stamp = {
      name,
      bytes: (await stat(source)).size,
      mtimeMs: now.getTime(),
      sha256: await hashFile(source),
    }
    placed.push({ source, stamp, replace: await requireWay(context, output, join(folder, name)) })
  }
  const isReplacing = placed.some(({ replace }) => replace)
  const record: MadeRecord = {
    output: basename(path),
    ...notes,
    fingerprint,
    files: placed.map(({ stamp }) => stamp) as MadeRecord['files'],
    replaces: isReplacing ? previous?.files.map((stamp) => stamp.sha256) : undefined,
    report: draft.report,
    madeAt: now.toISOString(),
  }
  // The record comes first and the main file last, so a kill leaves neither a file of ours unknown nor a mixed set current.
  await writeMadeRecord(folder, record)
  try {
    for (const { source, stamp, replace } of placed.reverse()) {
      const file = join(folder, stamp.name)
      await writeAtomically(file, createReadStream(source), { replace, signal: context.signal })
      await utimes(file, now, now).catch(ignoring(`dating ${file}`))
    }
  } catch (error) {
    if (previous && placed.length === 1)
      await writeMadeRecord(folder, previous).catch(ignoring('restoring a record'))
    throw error
  }
  if (previous && isReplacing) await removeLeftovers(folder, previous, record.files)
  return record
}

/** Puts a draft in place with its record, unless another command that waited for the same run has just done so. */
export function saveOutput(
  context: Context,
  output: Output,
  draft: Draft,
  notes: Notes,
): Promise<MadeRecord> {
  const lock = join(context.settings.stateDir, 'locks', `made-${sha256(pathKey(output.path)).slice(0, 2)}`)
  const save = async () => {
    const previous = (await readMadeRecord(context, output.path)) ?? output.previous
    const isNew = previous !== undefined && previous.madeAt !== output.previous?.madeAt
    if (isNew && (await isCurrent(output, previous))) return previous
    return putInPlace(context, { ...output, previous }, draft, notes)
  }
  return withLock(lock, save, context.signal)
}
