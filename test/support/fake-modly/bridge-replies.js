import { posix, win32 } from 'node:path'

import { reply } from './replies.js'

export function bridgeError(status, code, message, field) {
  return reply(status, { error: { code, message, field, retryable: status === 503 } })
}

/** A path relative to the workspace, by the bridge's rules, or undefined. */
export function relativePath(given) {
  if (typeof given !== 'string' || win32.isAbsolute(given)) return undefined
  const path = posix.normalize(given.replaceAll('\\', '/'))
  return /^\.\.?(\/|$)/.test(path) ? undefined : path
}
