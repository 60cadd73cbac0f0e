import { open } from 'node:fs/promises'
import { extname, join, resolve } from 'node:path'

import type { Context } from '../context.js'
import { invalid } from '../errors.js'
import { IMAGE_FORMATS, imageFormatOf } from '../images/formats.js'
import { isFile, isFolder, listFolder } from '../system/files.js'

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

/** The files directly in a folder that are pictures by name or by content, without hidden ones and our previews. */
async function picturesIn(folder: string): Promise<string[]> {
  const pictures: string[] = []
  for (const name of await listFolder(folder)) {
    const path = join(folder, name)
    if (name.startsWith('.') || name.endsWith(PREVIEW_SUFFIX) || !(await isFile(path))) continue
    const isNamedSo = PICTURE_EXTENSIONS.has(extname(name).slice(1).toLowerCase())
    if (isNamedSo || (await startsLikePicture(path).catch(() => false))) pictures.push(path)
  }
  if (pictures.length > 0) return pictures
  throw invalid(`There are no pictures in ${folder}.`, {
    field: 'image',
    reason: 'no_images',
    path: folder,
    hint: 'Name the folder that holds the pictures. Folders inside it are not searched.',
  })
}

/** Each picture once, in the order given. */
export async function findSources({ settings }: Context, inputs: readonly string[]): Promise<Source[]> {
  const sources = new Map<string, Source>()
  for (const input of inputs) {
    const path = resolve(settings.cwd, input)
    const isNamed = !(await isFolder(path))
    for (const image of isNamed ? [path] : await picturesIn(path)) {
      if (!sources.has(image)) sources.set(image, { image, isNamed })
    }
  }
  return [...sources.values()]
}
