// Revision 2025-03-26 lets a client send several messages as one JSON array. The SDK reads only single ones.
import { Transform } from 'node:stream'

import type { JSONRPCMessage, RequestId } from '@modelcontextprotocol/server'

import { noteIgnored } from '../core/base/debug.js'

const NEWLINE = 0x0a
const OPENING_BRACKET = 0x5b

/** Passes its input on, but for each line that is a JSON array, which goes to `onBatch`. */
export function takeBatches(onBatch: (members: unknown[]) => Buffer, longestLine: number): Transform {
  let isLineStart = true
  let held: Buffer[] | undefined
  let heldBytes = 0

  function finishLine(line: Buffer): Buffer {
    try {
      return onBatch(JSON.parse(line.toString()) as unknown[])
    } catch (error) {
      noteIgnored('reading a batch', error)
      return line
    }
  }

  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      for (let start = 0; start < chunk.length;) {
        const end = chunk.indexOf(NEWLINE, start) + 1 || chunk.length
        const piece = chunk.subarray(start, end)
        if (isLineStart && piece[0] === OPENING_BRACKET) [held, heldBytes] = [[], 0]
        isLineStart = piece.at(-1) === NEWLINE
        start = end

        if (!held) {
          this.push(piece)
          continue
        }
        held.push(piece)
        heldBytes += piece.length
        if (!isLineStart && heldBytes <= longestLine) continue
        // A line that is too long goes on as it is, for the SDK to refuse.
        this.push(isLineStart ? finishLine(Buffer.concat(held)) : Buffer.concat(held))
        held = undefined
      }
      done()
    },
  })
}

interface Batch {
  waiting: Set<RequestId>
  answers: JSONRPCMessage[]
}

/** Holds back the answers to a batch until it has them all, and then sends them as one array. */
export class BatchAnswers {
  private readonly byRequest = new Map<RequestId, Batch>()

  constructor(private readonly send: (answers: JSONRPCMessage[]) => void) {}

  expect(ids: RequestId[]): void {
    const batch = { waiting: new Set(ids), answers: [] }
    for (const id of ids) this.byRequest.set(id, batch)
  }

  /** False if the request was in no batch. A cancelled request has no answer. */
  settle(id: RequestId, answer?: JSONRPCMessage): boolean {
    const batch = this.byRequest.get(id)
    if (!batch) return false
    this.byRequest.delete(id)
    batch.waiting.delete(id)
    if (answer) batch.answers.push(answer)
    if (batch.waiting.size === 0 && batch.answers.length > 0) this.send(batch.answers)
    return true
  }
}
