import { existsSync } from 'node:fs'
import { dirname, join, parse, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

import { invalid, messageOf } from '../errors.js'
import type { Host } from '../settings.js'
import { exists, hasLostBytes, unreadableName } from './files.js'

type Place = Pick<Host, 'cwd' | 'homeDir' | 'platform'>

function pathOfUrl(url: string): string {
  try {
    return fileURLToPath(url)
  } catch (error) {
    throw invalid(`${url} is not a file on this machine: ${messageOf(error)}.`, {
      reason: 'invalid_path',
      hint: 'Give a plain path.',
    })
  }
}

/** The absolute path that a person means, who may write `~`, a file:// address or the quotes of "Copy as path". */
export function userPath({ cwd, homeDir }: Place, typed: string): string {
  const text = /^(["'])(.+)\1$/.exec(typed.trim())?.[2] ?? typed
  if (/^file:\/\//i.test(text)) return pathOfUrl(text)
  const path = /^~([/\\]|$)/.test(text) ? join(homeDir, text.slice(1)) : resolve(cwd, text)
  // Writing there would make a second file or folder, under the spoilt name.
  let spoilt = path
  while (hasLostBytes(dirname(spoilt)) && !hasLostBytes(parse(spoilt).base)) spoilt = dirname(spoilt)
  if (hasLostBytes(spoilt) && !existsSync(spoilt)) throw unreadableName(path)
  return path
}

let collator: Intl.Collator | undefined

/** Sorts 2 before 10. */
export function naturalOrder(a: string, b: string): number {
  return (collator ??= new Intl.Collator('en', { numeric: true })).compare(a, b)
}

/**
 * The files that a path with `*` or `?` stands for, which cmd and PowerShell leave to the program. It is undefined
 * for a path without them, and for one that names a file as it is.
 */
export async function expandWildcard({ platform }: Place, path: string): Promise<string[] | undefined> {
  const { root } = parse(path)
  const parts = path.slice(root.length).split(platform === 'win32' ? /[/\\]/ : '/')
  const first = parts.findIndex((part) => /[*?]/.test(part))
  if (first < 0 || (await exists(path))) return undefined

  const { glob, escapePath } = await import('tinyglobby')
  // Brackets and braces are common in file names, so only the two wildcards count.
  const pattern = parts.slice(first).map((part) => part.replace(/[^*?]+/g, (plain) => escapePath(plain)))
  const folder = join(root, ...parts.slice(0, first))
  const found = await glob(pattern.join('/'), {
    cwd: folder,
    caseSensitiveMatch: platform === 'linux',
    expandDirectories: false,
  })
  return found.map((name) => join(folder, name)).sort(naturalOrder)
}
