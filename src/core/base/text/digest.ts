import { createHash } from 'node:crypto'

import { isObject } from './json.js'

export function sha256(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex')
}

/** The same for equal JSON values, whatever the order of their keys. */
export function fingerprint(value: object): string {
  const sorted = (_key: string, inner: unknown) =>
    isObject(inner) ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1))) : inner
  return sha256(JSON.stringify(value, sorted))
}
