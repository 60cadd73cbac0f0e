import { mkdirSync, renameSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

import { FILE_BYTES } from './hub.js'
import { refusal, reply, requireFields } from './replies.js'

const sizeOf = (path) => statSync(path, { throwIfNoEntry: false })?.size

function listFiles(hub, { repo_id: repoId, include_prefixes: include = [], skip_prefixes: skip = [] }) {
  const matches = (file, prefixes) => prefixes.some((prefix) => file.startsWith(prefix))
  const files = hub.repositories[repoId]?.filter(
    (file) => (include.length === 0 || matches(file, include)) && !matches(file, skip),
  )
  if (!files)
    throw new Error(`404 Client Error.\n\nRepository Not Found for url: /api/models/${repoId}/tree/main.`)
  if (files.length === 0) throw new Error(`No files found in HuggingFace repo: ${repoId}`)
  return files
}

/** As Modly does, it skips a file that exists, resumes a `.part`, and takes a closed connection for the file's end. */
async function* fetchFile({ world, control, token }, { source, file, path }, about) {
  if (sizeOf(path) !== undefined) return
  if (world.hub.token && token !== world.hub.token)
    throw new Error(`Failed to download ${file}: HTTP Error 401: Unauthorized`)
  const part = `${path}.part`
  const size = world.hub.fetch(source.repo_id, file, sizeOf(part) ?? 0)
  mkdirSync(dirname(path), { recursive: true })
  writeFileSync(part, Buffer.alloc(Math.min(size, FILE_BYTES / 2)))
  yield { ...about, status: 'Downloading… 50%', bytesDownloaded: FILE_BYTES / 2, totalBytes: FILE_BYTES }
  await world.gate.pass()
  if (control.stoppedAs) return
  writeFileSync(part, Buffer.alloc(size))
  renameSync(part, path)
}

async function* downloadEvents(download) {
  const { world, control, target, sources } = download
  yield { percent: 0, status: 'Listing repository files...' }
  const files = sources.flatMap((source) =>
    listFiles(world.hub, source).map((file) => ({
      source,
      file,
      path: join(world.modelsDir, target, source.destination ?? '.', file),
    })),
  )
  yield { percent: 1, status: `Downloading ${files.length} files...` }

  const percentAfter = (finished) => 1 + Math.round((finished / files.length) * 94)
  for (const [index, planned] of files.entries()) {
    const file = [planned.source.id, planned.file].filter(Boolean).join('/')
    const about = {
      percent: percentAfter(index),
      file,
      fileIndex: index + 1,
      totalFiles: files.length,
      stalledSeconds: 0,
    }
    yield { ...about, status: `Starting ${file}`, bytesDownloaded: 0 }
    yield* fetchFile(download, planned, about)
    if (control.stoppedAs) return yield { [control.stoppedAs]: true, status: control.stoppedAs }
    yield {
      ...about,
      percent: percentAfter(index + 1),
      status: 'Downloaded',
      bytesDownloaded: sizeOf(planned.path),
    }
  }
  yield { percent: 100, status: 'done' }
}

async function* frames(events) {
  const frame = (event) => `data: ${JSON.stringify(event)}\n\n`
  try {
    for await (const event of events) yield frame(event)
  } catch (error) {
    yield frame({ error: error.message })
  }
}

export function downloadRoutes({ world, registry }) {
  const controls = new Map()
  const stopAs =
    (state) =>
    ({ query }) => {
      Object.assign(controls.get(query.model_id) ?? {}, { stoppedAs: state })
      return { [state]: true }
    }

  function stream(target, sources, token) {
    const control = {}
    controls.set(target, control)
    const events = downloadEvents({ world, control, target, sources, token })
    return reply(200, frames(events), 'text/event-stream; charset=utf-8')
  }

  return {
    'GET /model/hf-download'({ query, headers }) {
      requireFields('query', query, 'repo_id', 'model_id')
      const listOf = (name) =>
        query[name] ? JSON.parse(query[name]) : registry.models.get(query.model_id)?.[`hf_${name}`]
      const source = {
        repo_id: query.repo_id,
        skip_prefixes: listOf('skip_prefixes'),
        include_prefixes: listOf('include_prefixes'),
      }
      return stream(query.model_id, [source], world.isNewer ? headers['x-hf-token'] : query.token)
    },
    'POST /model/hf-download/pause': stopAs('paused'),
    'POST /model/hf-download/cancel': stopAs('cancelled'),
    ...(world.isNewer && {
      'POST /model/hf-download-sources'({ query, headers, json }) {
        requireFields('query', query, 'model_id')
        const isValid = (source) => source.provider === 'huggingface' && source.checks?.length > 0
        if (!json?.sources?.length || !json.sources.every(isValid))
          return refusal(400, 'sources are required')
        return stream(query.model_id, json.sources, /^Bearer (.+)/.exec(headers.authorization ?? '')?.[1])
      },
    }),
  }
}
