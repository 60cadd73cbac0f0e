import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

import { reply, requireFields } from './replies.js'

const REPOSITORIES = { 'example/probe': ['config.json', 'weights/model.bin', 'extras/demo.mp4'] }
const FILE_BYTES = 2048

async function* downloadEvents({ repoId, folder, skipPrefixes, control, gate }) {
  yield { percent: 0, status: 'Listing repository files...' }
  if (!REPOSITORIES[repoId]) {
    return yield {
      error: `404 Client Error.\n\nRepository Not Found for url: /api/models/${repoId}/tree/main.`,
    }
  }
  const files = REPOSITORIES[repoId].filter((file) => !skipPrefixes.some((prefix) => file.startsWith(prefix)))
  if (files.length === 0) return yield { error: `No files found in HuggingFace repo: ${repoId}` }
  yield { percent: 1, status: `Downloading ${files.length} files...` }

  const percentAfter = (finished) => 1 + Math.round((finished / files.length) * 94)
  for (const [index, file] of files.entries()) {
    const about = {
      percent: percentAfter(index),
      file,
      fileIndex: index + 1,
      totalFiles: files.length,
      stalledSeconds: 0,
    }
    yield { ...about, status: `Starting ${file}`, bytesDownloaded: 0 }
    yield { ...about, status: 'Downloading… 50%', bytesDownloaded: FILE_BYTES / 2, totalBytes: FILE_BYTES }
    await gate.pass()
    if (control.stoppedAs) return yield { [control.stoppedAs]: true, status: control.stoppedAs }
    mkdirSync(dirname(join(folder, file)), { recursive: true })
    writeFileSync(join(folder, file), Buffer.alloc(FILE_BYTES))
    yield { ...about, percent: percentAfter(index + 1), status: 'Downloaded', bytesDownloaded: FILE_BYTES }
  }
  yield { percent: 100, status: 'done' }
}

async function* frames(events) {
  for await (const event of events) yield `data: ${JSON.stringify(event)}\n\n`
}

export function downloadRoutes({ world, registry }) {
  const controls = new Map()
  const stopAs =
    (state) =>
    ({ query }) => {
      Object.assign(controls.get(query.model_id) ?? {}, { stoppedAs: state })
      return { [state]: true }
    }

  return {
    'GET /model/hf-download'({ query }) {
      requireFields('query', query, 'repo_id', 'model_id')
      const control = {}
      controls.set(query.model_id, control)
      const events = downloadEvents({
        repoId: query.repo_id,
        folder: join(world.modelsDir, query.model_id),
        skipPrefixes: query.skip_prefixes
          ? JSON.parse(query.skip_prefixes)
          : (registry.models.get(query.model_id)?.hf_skip_prefixes ?? []),
        control,
        gate: world.gate,
      })
      return reply(200, frames(events), 'text/event-stream; charset=utf-8')
    },
    'POST /model/hf-download/pause': stopAs('paused'),
    'POST /model/hf-download/cancel': stopAs('cancelled'),
  }
}
