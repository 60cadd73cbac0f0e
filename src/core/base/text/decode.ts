import { getBOMEncoding } from 'whatwg-encoding'

import { invalid } from '../errors.js'
import { LIMITS } from '../limits.js'
import { readUserFile } from '../system/files.js'

export { getBOMEncoding }

/** Text in UTF-8, or in the encoding that its BOM names. Other bytes become U+FFFD. */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(getBOMEncoding(bytes) ?? 'UTF-8').decode(bytes)
}

/** As `decodeText`, for a user's file whose every character counts. */
export function decodeTextFile(bytes: Uint8Array, path: string, field: string): string {
  try {
    const text = new TextDecoder(getBOMEncoding(bytes) ?? 'UTF-8', { fatal: true }).decode(bytes)
    if (text.includes('\0')) throw new Error('It is binary.')
    return text
  } catch {
    throw invalid(`${path} is neither UTF-8 nor UTF-16 with a BOM, so its text cannot be read safely.`, {
      field,
      reason: 'unknown_encoding',
      path,
      hint: 'Save the file as UTF-8.',
    })
  }
}

export async function readTextFile(path: string, field: string): Promise<string> {
  return decodeTextFile(await readUserFile(path, { field, maxBytes: LIMITS.jsonBytes }), path, field)
}
