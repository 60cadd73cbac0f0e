import { open } from 'node:fs/promises'
import { extname, join, resolve } from 'node:path'

import { noteIgnored } from '../../base/debug.js'
import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { IMAGE_FORMATS, imageFormatOf } from '../../geometry/pictures/formats.js'
import { isFile, isFolder, listFolder } from '../../base/system/files.js'
import { readLedger } from './ledger.js'

export const PREVIEW_SUFFIX = '.preview.png'

export interface Source {
  image: string
  /** Named on the command line, as against found in a folder. */
  isNamed: boolean
}

// The last three cannot be used, but a user would want to hear that they were left out.
const PICTURE_EXTENSIONS = new Set([
  ...IMAGE_FORMATS.flatMap(({ extensions }) => extensions),
  'heic',
  'heif',
  'bmp',
])

async function startsLikePicture(path: string): Promise<boolean> {
  const file = await open(path)
  try {
    return imageFormatOf((await file.read(Buffer.alloc(32))).buffer) !== undefined
  } finally {
    await file.close()
  }
}

/** By name or by content. One by name that cannot be read, such as a broken link, is kept so that it is reported. */
async function isPicture(path: string): Promise<boolean> {
  const isNamedSo = PICTURE_EXTENSIONS.has(extname(path).slice(1).toLowerCase())
  try {
    return isNamedSo ? !(await isFolder(path)) : (await isFile(path)) && (await startsLikePicture(path))
  } catch (error) {
    noteIgnored('telling whether a file is a picture', error)
    return isNamedSo
  }
}

/** The textures that were saved beside an OBJ, which may since have been deleted to have it made again. */
async function ownTextures(context: Context, paths: readonly string[]): Promise<string[]> {
  const textures: string[] = []
  for (const path of paths.filter((candidate) => /\.(obj|mtl)$/i.test(candidate))) {
    const entry = await readLedger(context, path.replace(/mtl$/, 'obj'))
    textures.push(...Object.keys(entry?.companions ?? {}))
  }
  return textures
}

/** The pictures directly in a folder, without hidden ones and our own previews and textures. */
async function picturesIn(context: Context, folder: string): Promise<string[]> {
  const paths = (await listFolder(folder))
    .filter((name) => !name.startsWith('.') && !name.endsWith(PREVIEW_SUFFIX))
    .map((name) => join(folder, name))
  const textures = new Set(await ownTextures(context, paths))
  const pictures: string[] = []
  for (const path of paths) if (!textures.has(path) && (await isPicture(path))) pictures.push(path)
  if (pictures.length > 0) return pictures
  throw invalid(`There are no pictures in ${folder}.`, {
    field: 'image',
    reason: 'no_images',
    path: folder,
    hint: 'Name the folder that holds the pictures. Folders inside it are not searched.',
  })
}

/** Each picture once, in the order given. */
export async function findSources(context: Context, inputs: readonly string[]): Promise<Source[]> {
  const sources = new Map<string, Source>()
  for (const input of inputs) {
    const path = resolve(context.settings.cwd, input)
    const isNamed = !(await isFolder(path))
    for (const image of isNamed ? [path] : await picturesIn(context, path)) {
      if (!sources.has(image)) sources.set(image, { image, isNamed })
    }
  }
  return [...sources.values()]
}
