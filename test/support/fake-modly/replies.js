import { createReadStream } from 'node:fs'
import { stat } from 'node:fs/promises'
import { extname } from 'node:path'

/** An answer other than 200 with JSON. A route may return or throw one. */
export class Reply {
  constructor(status, body, headers) {
    Object.assign(this, { status, body, headers })
  }
}

/** `body` is JSON, unless a content type is given: then it is text, bytes or an iterable of them. */
export function reply(status, body, contentType) {
  return new Reply(status, contentType ? body : JSON.stringify(body), {
    'content-type': contentType ?? 'application/json',
  })
}

export const refusal = (status, detail) => reply(status, { detail })

/** What FastAPI makes of an exception that nothing caught. */
export const crash = () => reply(500, 'Internal Server Error', 'text/plain; charset=utf-8')

/** FastAPI's 422 for the first of `names` that `values` lacks. */
export function requireFields(place, values, ...names) {
  const name = names.find((candidate) => values?.[candidate] === undefined)
  if (name) throw refusal(422, [{ type: 'missing', loc: [place, name], msg: 'Field required' }])
}

export const MEDIA_TYPES = {
  '.glb': 'model/gltf-binary',
  '.stl': 'model/stl',
  '.obj': 'text/plain; charset=utf-8',
  '.ply': 'application/octet-stream',
}

export async function fileReply(
  path,
  contentType = MEDIA_TYPES[extname(path)] ?? 'application/octet-stream',
) {
  const { size, mtime, mtimeMs } = await stat(path)
  return new Reply(200, createReadStream(path), {
    'content-type': contentType,
    'content-length': size,
    'last-modified': mtime.toUTCString(),
    etag: `"${mtimeMs}-${size}"`,
  })
}
