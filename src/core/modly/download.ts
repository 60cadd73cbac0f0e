import type { Context, Progress } from '../base/context.js'
import type { Cause } from '../causes/causes.js'
import { ModlyError } from '../base/errors.js'
import { errorLine, formatBytes, truncate } from '../base/text/format.js'
import type { JsonObject } from '../base/text/json.js'
import { streamFromModly } from './api.js'
import type { DownloadSource } from './download-source.js'
import { invalidStream, readEvents } from './event-stream.js'
import { TransportError } from './http.js'

/** Modly 0.3.6 says nothing while a file downloads, and one file may be many gigabytes. */
const LONGEST_SILENCE_MS = 2 * 60 * 60 * 1000

export interface Download extends DownloadSource {
  skipPrefixes: string[]
  eventCount: number
  /** The last event. */
  result: JsonObject | null
}

export function isComplete({ result }: Download): boolean {
  return result !== null && !result.error && (result.status === 'done' || result.percent === 100)
}

function progressOf(event: JsonObject): Progress {
  const { percent, status, file, fileIndex, totalFiles, totalBytes } = event
  const isCounted = typeof fileIndex === 'number' && typeof totalFiles === 'number'
  const parts = [
    isCounted && `[${fileIndex}/${totalFiles}]`,
    typeof status === 'string' && typeof file === 'string' && status.includes(file) ? undefined : file,
    typeof totalBytes === 'number' && `(${formatBytes(totalBytes)})`,
    status,
  ]
  return {
    message: parts.filter((part) => typeof part === 'string').join(' '),
    percent: typeof percent === 'number' ? percent : undefined,
  }
}

function failure(download: Download, reason: string, problem: string): ModlyError {
  return new ModlyError('DOWNLOAD_FAILED', `The download of ${download.repoId} ${problem}`, {
    details: { reason },
    data: download,
  })
}

async function diagnose(text: string, repoId: string): Promise<Cause | undefined> {
  const { describeCause, findCauses } = await import('../causes/causes.js')
  const { DOWNLOAD_CAUSES } = await import('../causes/catalog/downloads.js')
  // Of a gated repository, whose files anyone may list, 0.4.1 reports only the status of the first file.
  const gated =
    /^Failed to download .*: HTTP Error 40[13]\b/.test(text) &&
    DOWNLOAD_CAUSES.find(({ id }) => id === 'hf-gated-repo')
  if (!gated) return findCauses(text)[0]
  return { ...describeCause(gated, (kind) => (kind === 'repo' ? repoId : undefined)), evidence: text }
}

async function reportedFailure(download: Download, error: unknown): Promise<ModlyError> {
  const text = typeof error === 'string' ? error : JSON.stringify(error)
  const diagnosis = await diagnose(text, download.repoId)
  const said = text.includes('Traceback') ? errorLine(text) : text.replace(/\s+/g, ' ').trim()
  return failure(download, 'error', `failed: ${truncate(said, 400) || 'Modly gave no reason.'}`).with({
    hint: diagnosis?.fix,
    details: { diagnosis },
  })
}

/** The status is 200 whatever happens, so only the events tell. */
async function refuseBadEnding(download: Download, event: JsonObject): Promise<void> {
  if (event.error !== undefined && event.error !== null) throw await reportedFailure(download, event.error)
  const stop = ['paused', 'cancelled'].find((state) => event[state] === true || event.status === state)
  if (stop) throw failure(download, stop, `was ${stop} in Modly.`)
}

async function follow(context: Context, download: Download): Promise<void> {
  const { repoId, modelId, skipPrefixes } = download
  const { body, contentType } = await streamFromModly(context, {
    path: '/model/hf-download',
    query: {
      repo_id: repoId,
      model_id: modelId,
      // Any list, even an empty one, would replace the manifest's.
      skip_prefixes: skipPrefixes.length > 0 ? JSON.stringify(skipPrefixes) : undefined,
    },
    timeoutMs: LONGEST_SILENCE_MS,
  })

  for await (const event of readEvents(body)) {
    download.eventCount++
    download.result = event
    await refuseBadEnding(download, event)
    context.progress(progressOf(event))
    if (event.status === 'done') return
  }
  if (isComplete(download)) return
  if (download.eventCount === 0 && !contentType.startsWith('text/event-stream')) {
    throw invalidStream(`is ${contentType || 'untyped'}, not events`, {
      reason: 'not_an_event_stream',
      contentType,
    })
  }
  throw failure(download, 'incomplete', 'ended before Modly said that it was done.')
}

/** Has Modly download a model's weights, and follows it to the end. */
export async function downloadWeights(
  context: Context,
  source: DownloadSource,
  skipPrefixes: string[],
): Promise<Download> {
  const download: Download = { ...source, skipPrefixes, eventCount: 0, result: null }
  try {
    await follow(context, download)
    return download
  } catch (error) {
    if (!(error instanceof TransportError)) throw error
    throw error.failure === 'timeout'
      ? failure(download, 'stalled', 'stalled: Modly sent nothing for two hours.')
      : failure(download, 'connection_broken', 'broke off: the connection to Modly was lost.')
  }
}
