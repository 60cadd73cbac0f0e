import { rm, stat } from 'node:fs/promises'
import { basename, dirname, extname, join, parse } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { hashFile } from '../base/system/file-hash.js'
import { exists, ifPresent, listFolder } from '../base/system/files.js'
import { isAbsolutePath, pathKey } from '../base/system/paths.js'
import { readRecordOrWarn, type RecordFormat } from '../base/system/records.js'
import { sha256 } from '../base/text/digest.js'
import { kindOfFileName } from '../nodes/kinds.js'
import { type MadeRecord, type Stamp, storedInput } from './record.js'

// Version 1 of a made file's record lay in the state folder, under the hash of the file's path.

const firstVersion = z.looseObject({
  out: z.string(),
  image: z.string(),
  job: z.string(),
  state: z.enum(['open', 'saving', 'saved']),
  runIds: z.array(z.string()),
  savedAs: z.string().optional(),
  bytes: z.number().optional(),
  triangles: z.number().optional(),
  companions: z.record(z.string(), z.number()).optional(),
  stamps: z
    .record(z.string(), z.object({ bytes: z.number(), mtimeMs: z.number(), sha256: z.string() }))
    .optional(),
  nodes: z.array(z.string()).optional(),
  report: z.record(z.string(), z.unknown()).optional(),
  previewBytes: z.number().optional(),
})

type FirstVersion = z.infer<typeof firstVersion>

const FIRST_FORMAT: RecordFormat<FirstVersion> = {
  name: 'record of a made file',
  version: 1,
  schema: firstVersion,
}

/** Starts the fingerprint of a raised record, which only the job that made it can turn into today's. */
export const EARLIER_FINGERPRINT = 'v1:'
/** A result may have been saved under another extension than one of these, which its record is named after. */
const EXPECTED_EXTENSIONS = ['.glb', '.png', '.wav', '.mp4']
const PREVIEW = '.preview.png'

const entriesFolder = ({ settings }: Context) => join(settings.stateDir, 'made')

/** The first release stored only sizes. A file of the right size is ours if it is no newer than its record. */
async function stampOf(path: string, bytes: number | undefined, entry: FirstVersion, notedMs: number) {
  const name = basename(path)
  const stored = entry.stamps?.[pathKey(path)]
  if (stored) return { name, ...stored }
  const file = await ifPresent(stat(path))
  const isOurs = file !== undefined && file.size === bytes && file.mtimeMs <= notedMs
  return { name, bytes: bytes ?? 0, mtimeMs: file?.mtimeMs ?? 0, sha256: isOurs ? await hashFile(path) : '' }
}

async function raise(
  entry: FirstVersion,
  notedMs: number,
  names: ReadonlySet<string>,
): Promise<MadeRecord[]> {
  const {
    out,
    image,
    job,
    runIds,
    savedAs = out,
    bytes,
    triangles,
    companions = {},
    nodes = [],
    report,
  } = entry
  const folder = dirname(out)
  const isPreview = out.endsWith(PREVIEW)
  const name = isPreview ? basename(out, PREVIEW) : parse(out).name
  const inputKind = isAbsolutePath(image) ? (kindOfFileName(image) ?? 'image') : 'text'
  const stem = parse(image).name
  const files: [Stamp, ...Stamp[]] = [await stampOf(savedAs, bytes, entry, notedMs)]
  for (const [path, size] of Object.entries(companions)) files.push(await stampOf(path, size, entry, notedMs))
  const record: MadeRecord = {
    output: basename(out),
    role: isPreview ? 'preview' : 'result',
    name,
    isNameKept: name === stem || (name.replace(/-\d+$/, '') === stem && names.has(stem + extname(out))),
    input: storedInput(folder, image, inputKind),
    inputKind,
    nodes: nodes.map((id) => ({ id, version: null, seed: null, params: {} })),
    model: nodes[0] ?? null,
    take: 1,
    seed: null,
    finishing: {},
    fingerprint: EARLIER_FINGERPRINT + job,
    files,
    step: job,
    steps: { [job]: { runIds, nodes: [] } },
    report: isPreview ? { of: basename(String(report?.of)) } : { kind: 'mesh', triangles, ...report, runIds },
    madeAt: new Date(notedMs).toISOString(),
  }
  if (entry.previewBytes === undefined) return [record]
  const preview = await stampOf(join(folder, name + PREVIEW), entry.previewBytes, entry, notedMs)
  return [
    record,
    { ...record, output: preview.name, role: 'preview', files: [preview], report: { of: record.output } },
  ]
}

/** Today's records for the files in a folder that an earlier release wrote, apart from those that are `recorded`. */
export async function raiseEarlierRecords(context: Context, folder: string, recorded: ReadonlySet<string>) {
  const stored = new Set(await listFolder(entriesFolder(context)))
  const names = new Set(stored.size > 0 ? await listFolder(folder) : [])
  const outputs = [...names]
    .filter((name) => !recorded.has(name))
    .flatMap((name) => [name, ...EXPECTED_EXTENSIONS.map((extension) => parse(name).name + extension)])
  const records: MadeRecord[] = []
  for (const out of new Set(
    outputs.filter((name) => !recorded.has(name)).map((name) => join(folder, name)),
  )) {
    const file = [pathKey(out), out].map((key) => `${sha256(key)}.json`).find((name) => stored.has(name))
    const path = file && join(entriesFolder(context), file)
    const entry = path && (await readRecordOrWarn(path, FIRST_FORMAT, context.warn))
    if (entry && entry.state === 'saved')
      records.push(...(await raise({ ...entry, out }, (await stat(path)).mtimeMs, names)))
  }
  return records.filter(({ output }) => !recorded.has(output))
}

/** Removes the records of files that are gone, and gives their number. */
export async function pruneEarlierRecords(context: Context): Promise<number> {
  let removed = 0
  for (const name of await listFolder(entriesFolder(context))) {
    const path = join(entriesFolder(context), name)
    const entry = /^\w+\.json$/.test(name) && (await readRecordOrWarn(path, FIRST_FORMAT, context.warn))
    if (!entry || (await exists(entry.savedAs ?? entry.out).catch(ignoring('looking for a file', true))))
      continue
    await rm(path, { force: true })
    removed++
  }
  return removed
}
