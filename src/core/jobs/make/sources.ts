import { readFileSync, statSync } from 'node:fs'
import { open, readdir } from 'node:fs/promises'
import { basename, dirname, join, parse } from 'node:path'

import pLimit from 'p-limit'

import type { Context } from '../../base/context.js'
import { ignoring, noteIgnored } from '../../base/debug.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { isFile, isFolder } from '../../base/system/files.js'
import { fileNameFrom, pathKey } from '../../base/system/paths.js'
import { expandWildcard, naturalOrder, userPath } from '../../base/system/user-paths.js'
import { readTextFile } from '../../base/text/decode.js'
import { sha256 } from '../../base/text/digest.js'
import { imageFormatOf } from '../../geometry/pictures/formats.js'
import { findSceneManifest } from '../../modly/scenes.js'
import { isKnownKind, type Kind, kindOfFileName, pluralOf } from '../../nodes/kinds.js'
import { readValue, textValue, type Value } from '../../nodes/values.js'
import { readMadeFolder } from '../../outputs/made-folders.js'
import { RECORDS_FOLDER } from '../../outputs/record.js'
import type { Values } from '../../steps/pipeline.js'
import type { MakeJob, MakeRequest, Source } from './request.js'

export const PREVIEW_SUFFIX = '.preview.png'
export const TAKES_SUFFIX = '.takes.png'

const LOOKS_AT_ONCE = 8
const DEEPEST_LOOK = 2
const MOST_FOLDERS_LOOKED_AT = 50

/** What one job is about. */
export type Subject = Pick<MakeJob, 'input' | 'stem' | 'isNamed'> & { source: Source }

export const fileSubject = (file: string, kind: Kind, isNamed: boolean): Subject => ({
  input: file,
  stem: parse(file).name,
  isNamed,
  source: { kind, file },
})

export const promptSubject = (text: string): Subject => ({
  input: text,
  stem: fileNameFrom(text, 'prompt'),
  isNamed: true,
  source: textValue(text),
})

export async function readSource(source: Source): Promise<Value> {
  return 'file' in source ? readValue(source.file, source.kind, source.kind) : source
}

export async function readSources({ sources }: Pick<MakeJob, 'sources'>): Promise<Map<string, Value>> {
  const values = new Map<string, Value>()
  for (const [id, source] of Object.entries(sources)) values.set(id, await readSource(source))
  return values
}

/** The hash of a picture, unless something is wrong with its file. A batch has thousands, so it spares the thread pool. */
function hashPicture(path: string): string | undefined {
  try {
    const stats = statSync(path)
    return stats.isFile() && stats.size <= LIMITS.imageBytes ? sha256(readFileSync(path)) : undefined
  } catch (error) {
    noteIgnored(`hashing ${path}`, error)
    return undefined
  }
}

/** As `readSources`, but a picture is only hashed, which is all that skipping a finished job needs. */
export async function identifySources({ sources }: Pick<MakeJob, 'sources'>): Promise<Map<string, Value>> {
  const values = new Map<string, Value>()
  for (const [id, source] of Object.entries(sources)) {
    const path = 'file' in source && source.kind === 'image' ? source.file : undefined
    const hash = path && hashPicture(path)
    values.set(id, hash ? { kind: 'image', path, id: hash } : await readSource(source))
  }
  return values
}

/** The content of a job's input, as against its views or the prompt that goes to every job. */
export function inputIdOf({ input, sources }: Pick<MakeJob, 'input' | 'sources'>, values: Values): string {
  const nameOf = (source: Source) =>
    'file' in source ? source.file : (source.path ?? source.workspacePath ?? source.text)
  const [id = ''] = Object.entries(sources).find(([, source]) => nameOf(source) === input) ?? []
  return values.get(id)?.id ?? ''
}

async function startsLikePicture(path: string): Promise<boolean> {
  if (!(await isFile(path))) return false
  const file = await open(path)
  try {
    return imageFormatOf((await file.read(Buffer.alloc(32))).buffer) !== undefined
  } finally {
    await file.close()
  }
}

/** By name or else by content. One that cannot be read, such as a broken link, goes by name so that it is reported. */
async function kindOfFile(path: string, mayBeFolder = true): Promise<Kind | undefined> {
  if (mayBeFolder && (await isFolder(path).catch(ignoring(`looking at ${path}`, false))))
    return (await findSceneManifest(path).catch(ignoring(`looking into ${path}`))) && 'scene'
  const named = kindOfFileName(path)
  if (named === 'image') return named
  return (await startsLikePicture(path).catch(ignoring(`looking into ${path}`, false))) ? 'image' : named
}

/** The files that were saved beside a result, such as an OBJ's textures and the LODs of a GLB. */
async function ownCompanions(context: Context, paths: readonly string[]): Promise<Set<string>> {
  const companions = new Set<string>()
  for (const folder of new Set(
    paths.filter((path) => /\.(obj|mtl)$|\.(lod\d+|collider)\./i.test(path)).map((path) => dirname(path)),
  )) {
    for (const { files } of (await readMadeFolder(context, folder)).results)
      for (const { name } of files.slice(1)) companions.add(pathKey(join(folder, name)))
  }
  return companions
}

/** The files of the first of `kinds` that has any, without hidden ones and those that only go with a result of ours. */
async function filesOfKind(
  context: Context,
  paths: readonly string[],
  kinds: readonly Kind[],
  plainFiles: ReadonlySet<string>,
): Promise<Subject[]> {
  const companions = await ownCompanions(context, paths)
  const isInput = (path: string) =>
    !basename(path).startsWith('.') &&
    ![PREVIEW_SUFFIX, TAKES_SUFFIX].some((end) => path.endsWith(end)) &&
    !companions.has(pathKey(path))
  const subjectsOf = async (path: string) => {
    const kind =
      (await kindOfFile(path, !plainFiles.has(path))) ??
      ((await isFile(path).catch(ignoring(`looking at ${path}`))) &&
        kinds.find((other) => !isKnownKind(other)))
    return kind ? [fileSubject(path, kind, false)] : []
  }
  const found = (await pLimit(LOOKS_AT_ONCE).map(paths.filter(isInput), subjectsOf)).flat()
  const chosen = kinds.find((kind) => found.some(({ source }) => source.kind === kind))
  return found.filter(({ source }) => source.kind === chosen)
}

/** The wildcard for the files of this kind in a folder's subfolders, if there are any that `make` did not write. */
async function wildcardBelow(context: Context, folder: string, kind: Kind): Promise<string | undefined> {
  let level = [folder]
  for (let depth = 0; depth <= DEEPEST_LOOK && level.length > 0; depth++) {
    const next: string[] = []
    for (const one of level.slice(0, MOST_FOLDERS_LOOKED_AT)) {
      const entries = await readdir(one, { withFileTypes: true }).catch(ignoring(`listing ${one}`, []))
      const shown = entries.filter(({ name }) => !name.startsWith('.'))
      next.push(...shown.filter((entry) => entry.isDirectory()).map(({ name }) => join(one, name)))
      const isOutputFolder = entries.some(({ name }) => name === RECORDS_FOLDER)
      if (depth === 0 || !shown.some(({ name }) => kindOfFileName(name) === kind)) continue
      const made = isOutputFolder ? await readMadeFolder(context, one) : undefined
      if (shown.some(({ name }) => kindOfFileName(name) === kind && !made?.ofFile(name)))
        return `"${join(folder, ...Array<string>(depth + 1).fill('*'))}".`
    }
    level = next
  }
  return undefined
}

/** The files that one `INPUT` stands for. `kinds` are those that would do, the likeliest first. */
async function expandInput(context: Context, typed: string, kinds: readonly Kind[]): Promise<Subject[]> {
  const path = userPath(context.settings, typed)
  const [likeliest = 'image'] = kinds
  const isWhole = !path.includes('\0') && (await isFolder(path)) && !(await findSceneManifest(path))
  const entries = isWhole ? await readdir(path, { withFileTypes: true }) : []
  const paths = isWhole
    ? entries
        .map(({ name }) => name)
        .sort()
        .sort(naturalOrder)
        .map((name) => join(path, name))
    : await expandWildcard(context.settings, path)
  if (!paths) return [fileSubject(path, (await kindOfFile(path)) ?? likeliest, true)]

  const plainFiles = new Set(entries.filter((entry) => entry.isFile()).map(({ name }) => join(path, name)))
  const subjects = await filesOfKind(context, paths, kinds, plainFiles)
  const wildcard = isWhole && (await wildcardBelow(context, path, subjects[0]?.source.kind ?? likeliest))
  const advice = `For those in its subfolders, give ${wildcard}`
  if (wildcard && subjects.length > 0)
    context.warn({
      code: 'SUBFOLDERS_LEFT_OUT',
      message: `Only the files directly in ${path} are taken. ${advice}`,
    })
  if (subjects.length > 0) return subjects
  throw invalid(`There are no ${pluralOf(likeliest)} ${isWhole ? 'in' : 'that match'} ${path}.`, {
    field: 'image',
    reason: 'no_images',
    path,
    hint: wildcard
      ? advice
      : isWhole
        ? `Name the folder that holds the ${pluralOf(likeliest)}.`
        : 'Check the pattern.',
  })
}

/** Each file once, in the order given. */
export async function findFiles(
  context: Context,
  inputs: readonly string[],
  kinds: readonly Kind[],
): Promise<Subject[]> {
  const subjects = new Map<string, Subject>()
  for (const input of inputs) {
    for (const subject of await expandInput(context, input, kinds)) {
      if (!subjects.has(pathKey(subject.input))) subjects.set(pathKey(subject.input), subject)
    }
  }
  return [...subjects.values()]
}

/** The prompts of `--prompt` and `--prompts-file`, each once. */
export async function findPrompts(
  { settings }: Context,
  { prompt = [], promptsFile }: MakeRequest,
): Promise<string[]> {
  const path = promptsFile === undefined ? undefined : userPath(settings, promptsFile)
  const listed = path === undefined ? [] : (await readTextFile(path, 'promptsFile')).split(/\r\n?|\n/)
  if (path !== undefined && listed.every((line) => !line.trim())) {
    throw invalid(`${path} has no prompts.`, {
      field: 'promptsFile',
      reason: 'empty_file',
      path,
      hint: 'Write one prompt on each line.',
    })
  }
  return [...new Set([...prompt, ...listed].map((text) => text.trim()).filter(Boolean))]
}

export function requireOnePrompt(prompts: readonly string[]): void {
  if (prompts.length <= 1) return
  throw new ModlyError('INVALID_USAGE', `There are input files and ${prompts.length} prompts.`, {
    hint: 'With input files, give one prompt, which goes to every job.',
  })
}
