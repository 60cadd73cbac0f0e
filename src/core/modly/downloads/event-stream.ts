import { createParser } from 'eventsource-parser'

import { ModlyError } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import { isObject, type JsonObject, tryParseJson } from '../../base/text/json.js'

const LONGEST_FRAME = 1024 * 1024

export function invalidStream(problem: string, details: JsonObject): ModlyError {
  return new ModlyError('INVALID_STREAM', `Modly's download stream ${problem}.`, { details })
}

function eventOf(frame: string): JsonObject {
  const event = tryParseJson(frame)
  if (isObject(event)) return event
  throw invalidStream('has an event that is not a JSON object', {
    reason: 'invalid_event',
    frame: truncate(frame, 200),
  })
}

/** The JSON objects in a stream of server-sent events, however its bytes are split. */
export async function* readEvents(body: AsyncIterable<Uint8Array>): AsyncIterable<JsonObject> {
  const decoder = new TextDecoder()
  const frames: string[] = []
  const parser = createParser({
    maxBufferSize: LONGEST_FRAME,
    onEvent: ({ data }) => data.trim() && frames.push(data),
    onError({ type }) {
      if (type !== 'max-buffer-size-exceeded') return
      throw invalidStream('has an event of more than 1 MB', { reason: 'too_large', limit: LONGEST_FRAME })
    },
  })

  for await (const chunk of body) {
    parser.feed(decoder.decode(chunk, { stream: true }))
    for (const frame of frames.splice(0)) yield eventOf(frame)
  }
  // A last event counts without its blank line, unless it was cut short.
  parser.feed('\n\n')
  yield* frames.map(tryParseJson).filter(isObject)
}
