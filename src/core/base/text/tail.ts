import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { buffer } from 'node:stream/consumers'

import { decodeText, getBOMEncoding } from './decode.js'

/** Decodes the end of a text, from which `skipped` bytes that began with `head` were left out. */
function decodeTail(head: Buffer, tail: Buffer, skipped: number): string {
  if (skipped === 0) return decodeText(tail)
  const mark = getBOMEncoding(head) ? head : Buffer.alloc(0)
  return decodeText(Buffer.concat([mark, tail.subarray(skipped % 2)]))
}

/** The last `maxBytes` of a stream as text. It never holds much more than that. */
export async function readStreamTail(
  stream: AsyncIterable<Buffer | string>,
  maxBytes: number,
): Promise<string> {
  let chunks: Buffer[] = []
  let head = Buffer.alloc(0)
  let total = 0
  let held = 0
  for await (const piece of stream) {
    const chunk = typeof piece === 'string' ? Buffer.from(piece) : piece
    if (head.length < 2) head = Buffer.concat([head, chunk.subarray(0, 2 - head.length)])
    chunks.push(chunk)
    total += chunk.length
    held += chunk.length
    if (held > maxBytes * 2) [chunks, held] = [[Buffer.concat(chunks).subarray(-maxBytes)], maxBytes]
  }
  const tail = Buffer.concat(chunks).subarray(-maxBytes)
  return decodeTail(head, tail, total - tail.length)
}

/** The last `maxBytes` of a file as text, however large the file is. */
export async function readFileTail(path: string, maxBytes: number): Promise<string> {
  const start = (await stat(path)).size - maxBytes
  if (start <= 0) return readStreamTail(createReadStream(path), maxBytes)
  const head = await buffer(createReadStream(path, { end: 1 }))
  return decodeTail(head, await buffer(createReadStream(path, { start, end: start + maxBytes - 1 })), start)
}

export function lastLines(text: string, amount: number): string[] {
  const trimmed = text.trimEnd()
  return trimmed ? trimmed.split(/\r\n?|\n/).slice(-amount) : []
}
