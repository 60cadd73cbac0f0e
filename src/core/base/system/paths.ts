import { posix, win32 } from 'node:path'

/** Absolute on any system, since a path may come from another machine. */
export function isAbsolutePath(path: string): boolean {
  return posix.isAbsolute(path) || win32.isAbsolute(path) || /^[a-z]:/i.test(path)
}
