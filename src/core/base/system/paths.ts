import { stat } from 'node:fs/promises'
import { posix, win32 } from 'node:path'

import { ignoring } from '../debug.js'
import { resolveLinks } from './files.js'

/** Whether a path is absolute on any system, since Modly may run on another one. */
export function isAbsolutePath(path: string): boolean {
  return posix.isAbsolute(path) || win32.isAbsolute(path) || /^[a-z]:/i.test(path)
}

/** Windows compares names one letter at a time, so "ß" and "SS" differ there. */
function upperCaseByLetter(text: string): string {
  return text.replace(/\p{Changes_When_Uppercased}/gu, (letter) => {
    const upper = letter.toUpperCase()
    return upper.length === letter.length ? upper : letter
  })
}

/** A file name as the system compares it: without case on Windows and macOS, and on macOS in one Unicode form. */
export function nameKey(name: string, platform = process.platform): string {
  if (platform === 'win32') return upperCaseByLetter(name)
  return platform === 'darwin' ? name.normalize('NFD').toUpperCase() : name
}

/**
 * Equal for two spellings of one path, so it can key a map. It reads no disk and follows no link.
 * It is not for showing or opening. On Linux it is the absolute path itself.
 */
export function pathKey(path: string, platform = process.platform): string {
  if (platform !== 'win32') return nameKey(posix.resolve(path), platform)
  const plain = path.replace(/^\\\\\?\\UNC\\/i, '\\\\').replace(/^\\\\\?\\(?=[a-z]:)/i, '')
  return nameKey(win32.resolve(plain), platform)
}

/** Whether two paths are spellings of one, judged by their text alone. */
export function isSamePath(one: string, other: string, platform = process.platform): boolean {
  return pathKey(one, platform) === pathKey(other, platform)
}

/**
 * Whether two paths, which need not exist, lead to one file or folder. Ask this before a write that must spare an
 * input: it also sees through links, short names and a disk that ignores case on Linux.
 */
export async function isSameFile(one: string, other: string): Promise<boolean> {
  const [a, b] = await Promise.all(
    [one, other].map((path) => stat(path, { bigint: true }).catch(ignoring('comparing two files'))),
  )
  // Some network disks give every file the number 0.
  if (a?.ino && b?.ino) return a.ino === b.ino && a.dev === b.dev
  return isSamePath(await resolveLinks(one), await resolveLinks(other))
}

const DEVICE_NAME = /^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³])(?= *(\.|$))/i
const MOST_NAME_BYTES = 80

/**
 * Turns any text, such as a prompt, into a file name without an extension that is legal on every system and needs
 * no quotes in a shell: "A red chair?" gives "a-red-chair". Different texts can give the same name.
 */
export function fileNameFrom(text: string, fallback = 'untitled'): string {
  let name = ''
  const words =
    text
      .toLowerCase()
      .normalize('NFC')
      .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu) ?? []
  for (const letter of words.join('-')) {
    if (Buffer.byteLength(name + letter) > MOST_NAME_BYTES) break
    name += letter
  }
  return name.replace(/-$/, '').replace(DEVICE_NAME, '$&_') || fallback
}

/** Why Windows cannot use `name` as one part of a path, or undefined if it can. */
export function windowsNameProblem(name: string): string | undefined {
  const illegal = Array.from(name).find((letter) => letter < ' ' || '<>:"|?*'.includes(letter))
  if (illegal) return `has ${illegal < ' ' ? 'a control character' : `a ${illegal}`} in it`
  if (/[. ]$/.test(name)) return 'ends in a dot or a space'
  return DEVICE_NAME.test(name) ? 'is the name of a device' : undefined
}
