import { extname, join, parse, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { MESH_FORMATS, type MeshFormat, writableFormatOf } from '../../geometry/formats.js'
import { readLedger } from './ledger.js'
import type { MakeRequest } from './request.js'
import { PREVIEW_SUFFIX, type Source } from './sources.js'

export interface Target extends Source {
  out: string
}

export function previewPathOf(out: string): string {
  const { dir, name } = parse(out)
  return join(dir, name + PREVIEW_SUFFIX)
}

export function chooseFormat({ format, out = '' }: MakeRequest): MeshFormat {
  if (/[/\\]$/.test(out)) {
    throw invalid(`${out} names a folder.`, {
      field: 'out',
      reason: 'not_a_file',
      hint: 'Name a file, or use --out-dir.',
    })
  }
  const chosen = format ?? (extname(out) === '' ? 'glb' : writableFormatOf(out))
  if (chosen) return chosen
  throw invalid(`${extname(out)} is not a format that can be written.`, {
    field: 'out',
    reason: 'unsupported_format',
    hint: `End the name in ${MESH_FORMATS.map((name) => `.${name}`).join(', ')}, or pass --format.`,
  })
}

/** Some disks take two names that differ in case or Unicode form for one. */
const nameKey = (name: string) => name.normalize().toLowerCase()
const stemOf = ({ image }: Source) => parse(image).name

/** Gives each of several pictures with one stem a path: chair, chair-2 and so on. Each keeps the one that it had. */
async function shareStem(
  context: Context,
  twins: Source[],
  taken: Set<string>,
  pathOf: (stem: string) => string,
) {
  const stem = twins.map(stemOf).sort().at(-1) ?? ''
  const paths = [pathOf(stem)]
  for (let number = 2; paths.length < twins.length; number++) {
    const name = `${stem}-${number}`
    if (!taken.has(nameKey(name))) paths.push(pathOf(name))
    taken.add(nameKey(name))
  }

  const outs = new Map<string, string>()
  const free: string[] = []
  for (const path of paths) {
    const owner = (await readLedger(context, path))?.image ?? ''
    if (twins.some(({ image }) => image === owner) && !outs.has(owner)) outs.set(owner, path)
    else free.push(path)
  }
  return twins.map(({ image }) => [image, outs.get(image) ?? free.shift() ?? ''] as const)
}

async function nameByStem(
  context: Context,
  sources: Source[],
  pathOf: (stem: string) => string,
): Promise<Target[]> {
  const byStem = new Map<string, Source[]>()
  for (const source of sources) {
    const key = nameKey(stemOf(source))
    byStem.set(key, [...(byStem.get(key) ?? []), source])
  }
  const taken = new Set(byStem.keys())
  const shared = new Map<string, string>()
  for (const twins of [...byStem.values()].filter(({ length }) => length > 1)) {
    for (const [image, out] of await shareStem(context, twins, taken, pathOf)) shared.set(image, out)
  }
  return sources.map((source) => ({ ...source, out: shared.get(source.image) ?? pathOf(stemOf(source)) }))
}

/** Where each picture's mesh goes. */
export async function assignTargets(
  context: Context,
  sources: Source[],
  { out, outDir, format }: MakeRequest & { format: MeshFormat },
): Promise<Target[]> {
  const { cwd } = context.settings
  if (out === undefined)
    return nameByStem(context, sources, (stem) => resolve(cwd, outDir ?? '', `${stem}.${format}`))
  if (outDir === undefined && sources.length === 1)
    return sources.map((source) => ({ ...source, out: resolve(cwd, out) }))
  const problem =
    outDir === undefined
      ? `names one file, but there are ${sources.length} pictures`
      : 'and --out-dir exclude each other'
  throw new ModlyError('INVALID_USAGE', `--out ${problem}.`, {
    hint: 'Use --out for one picture, and --out-dir for several.',
  })
}
