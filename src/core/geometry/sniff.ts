import { basename, extname } from 'node:path'

import { decodeText } from '../base/text/decode.js'
import { type MeshFormat, READABLE_FORMATS, type ReadableFormat } from './formats.js'
import { badMesh, gaussianSplat } from './problems.js'
import { isSplatFileName } from './splats.js'

export const SNIFF_BYTES = 4096
export const STL_HEADER_BYTES = 84
export const STL_TRIANGLE_BYTES = 50

const OTHER_FILES: [start: RegExp, name: string][] = [
  [/^\x89PNG/, 'a PNG picture'],
  [/^\xff\xd8\xff/, 'a JPEG picture'],
  [/^RIFF.{4}WEBP/s, 'a WebP picture'],
  [/^PK[^ -~]{2}/, 'a ZIP archive'],
  [/^[^ -~]\x8b/, 'compressed with gzip'],
  [/^Kaydara FBX/, 'an FBX file'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer'],
  [/^\s*<(!doctype html|html)/i, 'a web page'],
]

export function isText(head: Buffer): boolean {
  return !/[^\P{Cc}\s\x7f-\x9f]/u.test(decodeText(head).slice(0, -1))
}

/** A binary STL has no signature, and may even begin with "solid". Its size gives it away. */
export function isWholeBinaryStl(head: Buffer, size: number): boolean {
  if (head.length < STL_HEADER_BYTES) return false
  return size === STL_HEADER_BYTES + head.readUInt32LE(80) * STL_TRIANGLE_BYTES
}

const isZip = (head: Buffer) => head.toString('latin1', 0, 4) === 'PK\x03\x04'

/** The format that a file's first bytes show, if they show one. */
function sniffFormat(head: Buffer, size: number): ReadableFormat | undefined {
  if (head.toString('latin1', 0, 4) === 'glTF') return 'glb'
  if (isWholeBinaryStl(head, size)) return 'stl'
  if (isZip(head) && /3D\/[^\0]*\.model/i.test(head.toString('latin1'))) return '3mf'
  const text = decodeText(head)
  if (/^\s*ply\s/i.test(text)) return 'ply'
  if (!isText(head)) return undefined
  if (/^\s*solid\b/i.test(text)) return 'stl'
  if (/^\s*\{/.test(text)) return 'gltf'
  return /^[ \t]*(v[ \t]+[-+.\d]|mtllib[ \t])/im.test(text) ? 'obj' : undefined
}

/** Refuses a file that is plainly not in the format that its name claims. */
export function checkContent(
  path: string,
  claimed: ReadableFormat | MeshFormat,
  head: Buffer,
  size: number,
): void {
  if (head.length === 0) throw badMesh(path, 'empty_file', 'is empty (0 bytes), so it has no triangles')
  const actual = sniffFormat(head, size)
  if (actual === claimed || ((claimed === '3mf' || claimed === 'usdz') && isZip(head))) return
  if (actual && (actual !== 'gltf' || /"(asset|accessors|scenes?|nodes)"/.test(decodeText(head)))) {
    const name = actual === 'gltf' ? 'glTF' : actual.toUpperCase()
    throw badMesh(path, 'wrong_extension', `has the wrong extension: its content is ${name}`, {
      actualFormat: actual,
      hint: `Rename it to ${basename(path, extname(path))}.${actual}.`,
    })
  }
  const other = OTHER_FILES.find(([start]) => start.test(head.toString('latin1')))
  if (other)
    throw badMesh(path, 'not_a_mesh', `is not a mesh, whatever its extension says: it is ${other[1]}`)
}

export function unsupportedExtension(path: string) {
  if (isSplatFileName(path)) return gaussianSplat(path)
  const known = READABLE_FORMATS.map((format) => `.${format}`).join(', ')
  return badMesh(path, 'unsupported_extension', `does not have the extension of a mesh format (${known})`)
}
