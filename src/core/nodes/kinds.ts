import { basename, extname } from 'node:path'

import { IMAGE_FORMATS } from '../geometry/pictures/formats.js'
import { SCENE_MANIFEST } from '../modly/workspace-path.js'

/** What a value is: `image`, `text`, `mesh`, `audio`, `video`, `scene`, or any other word that a manifest uses. */
export type Kind = string

/** The first extension is the one that a result is expected to have. */
const KINDS = new Map<Kind, { noun: string; plural: string; extensions: string[] }>([
  [
    'image',
    {
      noun: 'a picture',
      plural: 'pictures',
      // A BMP cannot be used, but a user wants to be told that it was left out.
      extensions: [...IMAGE_FORMATS.flatMap(({ extensions }) => extensions), 'bmp'],
    },
  ],
  ['mesh', { noun: 'a mesh', plural: 'meshes', extensions: 'glb gltf obj stl ply 3mf fbx splat'.split(' ') }],
  ['audio', { noun: 'a sound', plural: 'sounds', extensions: 'wav mp3 flac ogg m4a opus'.split(' ') }],
  ['video', { noun: 'a video', plural: 'videos', extensions: 'mp4 webm mov mkv avi'.split(' ') }],
  // A scene is a folder.
  ['scene', { noun: 'a scene', plural: 'scenes', extensions: ['scene'] }],
  ['text', { noun: 'text', plural: 'text files', extensions: ['txt', 'md', 'prompt'] }],
])

/** Published manifests have other words for two of the kinds. */
const SYNONYMS = new Map([
  ['prompt', 'text'],
  ['model', 'mesh'],
])

export function kindNamed(word: string): Kind {
  const plain = word.trim().toLowerCase()
  return SYNONYMS.get(plain) ?? plain
}

export function kindOfFileName(path: string): Kind | undefined {
  if (basename(path) === SCENE_MANIFEST) return 'scene'
  const extension = extname(path).slice(1).toLowerCase()
  return [...KINDS].find(([, { extensions }]) => extensions.includes(extension))?.[0]
}

export const isKnownKind = (kind: Kind) => KINDS.has(kind)
export const nounOf = (kind: Kind) => KINDS.get(kind)?.noun ?? `a ${kind} file`
export const pluralOf = (kind: Kind) => KINDS.get(kind)?.plural ?? `${kind} files`
export const usualExtension = (kind: Kind) => KINDS.get(kind)?.extensions[0] ?? 'bin'

/** "a picture and a mesh", or "nothing". */
export function describeKinds(kinds: Iterable<Kind>, conjunction = 'and'): string {
  return [...new Set(kinds)].map(nounOf).join(` ${conjunction} `) || 'nothing'
}
