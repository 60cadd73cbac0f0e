import { open } from 'node:fs/promises'
import { join, parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { isFile, isFolder, listFolder } from '../../base/system/files.js'
import { fileNameFrom, pathKey } from '../../base/system/paths.js'
import { expandWildcard, naturalOrder, userPath } from '../../base/system/user-paths.js'
import { imageFormatOf } from '../../geometry/pictures/formats.js'
import { isKnownKind, type Kind, kindOfFileName, pluralOf } from '../../nodes/kinds.js'
import { readTextFile } from '../../base/text/decode.js'
import { readValue, textValue, type Value } from '../../nodes/values.js'
import { readLedger } from './ledger.js'
import type { MakeJob, MakeRequest, Source } from './request.js'

export const PREVIEW_SUFFIX = '.preview.png'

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
async function kindOfFile(path: string): Promise<Kind | undefined> {
  if (await isFolder(path).catch(ignoring(`looking at ${path}`, false))) return undefined
  const named = kindOfFileName(path)
  if (named === 'image') return named
  return (await startsLikePicture(path).catch(ignoring(`looking into ${path}`, false))) ? 'image' : named
}

/** The textures that were saved beside an OBJ, which may since have been deleted to have it made again. */
async function ownTextures(context: Context, paths: readonly string[]): Promise<Set<string>> {
  const textures = new Set<string>()
  for (const path of paths.filter((candidate) => /\.(obj|mtl)$/i.test(candidate))) {
    const entry = await readLedger(context, path.replace(/mtl$/, 'obj'))
    for (const companion of Object.keys(entry?.companions ?? {})) textures.add(pathKey(companion))
  }
  return textures
}

/** The files of the first of `kinds` that has any, without hidden ones and our own previews and textures. */
async function filesOfKind(
  context: Context,
  paths: readonly string[],
  kinds: readonly Kind[],
): Promise<Subject[]> {
  const textures = await ownTextures(context, paths)
  const found: Subject[] = []
  for (const path of paths) {
    const isLeftOut =
      parse(path).base.startsWith('.') || path.endsWith(PREVIEW_SUFFIX) || textures.has(pathKey(path))
    if (isLeftOut) continue
    const kind =
      (await kindOfFile(path)) ??
      ((await isFile(path).catch(ignoring(`looking at ${path}`))) &&
        kinds.find((other) => !isKnownKind(other)))
    if (kind) found.push(fileSubject(path, kind, false))
  }
  const chosen = kinds.find((kind) => found.some(({ source }) => source.kind === kind))
  return found.filter(({ source }) => source.kind === chosen)
}

/** The files that one `INPUT` stands for. `kinds` are those that would do, the likeliest first. */
async function expandInput(context: Context, typed: string, kinds: readonly Kind[]): Promise<Subject[]> {
  const path = userPath(context.settings, typed)
  const [likeliest = 'image'] = kinds
  const isWhole = !path.includes('\0') && (await isFolder(path))
  const paths = isWhole
    ? (await listFolder(path)).sort(naturalOrder).map((name) => join(path, name))
    : await expandWildcard(context.settings, path)
  if (!paths) return [fileSubject(path, (await kindOfFile(path)) ?? likeliest, true)]

  const subjects = await filesOfKind(context, paths, kinds)
  if (subjects.length > 0) return subjects
  throw invalid(`There are no ${pluralOf(likeliest)} ${isWhole ? 'in' : 'that match'} ${path}.`, {
    field: 'image',
    reason: 'no_images',
    path,
    hint: isWhole
      ? `Name the folder that holds the ${pluralOf(likeliest)}. Folders inside it are not searched.`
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
