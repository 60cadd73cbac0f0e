import * as z from 'zod'

import { type Context, type Progress, uninterruptible } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import type { ModlyError } from '../../base/errors.js'
import { formatBytes } from '../../base/text/format.js'
import type { JsonObject } from '../../base/text/json.js'
import { callModly, streamFromModly } from '../api.js'
import { type HttpRequest, TransportError } from '../http.js'
import type { ModelsFolder } from '../models-folder.js'
import type { DownloadAbilities } from './abilities.js'
import { invalidStream, readEvents } from './event-stream.js'
import { cutShort, downloadFailed, reportedFailure } from './failures.js'
import { SizeCheck } from './size-check.js'
import { findHubToken } from './token.js'
import { locateFile, repositoriesOf, requestFor, type Transfer } from './transfer.js'

/** Modly 0.3.6 says nothing while a file downloads, and one file may be many gigabytes. */
const LONGEST_SILENCE_MS = 2 * 60 * 60 * 1000
const PAUSE_TIMEOUT_MS = 2000

export interface Downloader {
  folder: ModelsFolder
  abilities: DownloadAbilities
  onEvent: (event: JsonObject) => void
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

/** The status is 200 whatever happens, so only the events tell. */
async function refuseBadEnding(context: Context, repoId: string, event: JsonObject): Promise<void> {
  if (event.error !== undefined && event.error !== null)
    throw await reportedFailure(context, repoId, event.error)
  const stop = ['paused', 'cancelled'].find((state) => event[state] === true || event.status === state)
  if (stop) throw downloadFailed(repoId, stop, `was ${stop} in Modly.`)
}

/**
 * A signal for the stream, which fires only after Modly was told to pause. Once the stream is closed Modly cannot be
 * told, and would go on writing the file that the next attempt writes too.
 */
function pausingOnAbort(
  context: Context,
  { target }: Transfer,
): { signal: AbortSignal; release: () => void } {
  const stream = new AbortController()
  const request: HttpRequest = {
    method: 'POST',
    path: '/model/hf-download/pause',
    query: { model_id: target },
    timeoutMs: PAUSE_TIMEOUT_MS,
  }
  const pause = () =>
    void callModly(uninterruptible(context), request, z.unknown())
      .catch(ignoring('stopping the download'))
      .then(() => stream.abort(context.signal.reason))
  context.signal.addEventListener('abort', pause)
  return { signal: stream.signal, release: () => context.signal.removeEventListener('abort', pause) }
}

async function follow(
  context: Context,
  transfer: Transfer,
  request: HttpRequest,
  onEvent: (event: JsonObject) => Promise<void>,
): Promise<void> {
  const { body, contentType } = await streamFromModly(context, request)
  let repoId = repositoriesOf(transfer)
  let last: JsonObject | undefined
  for await (const event of readEvents(body)) {
    last = event
    if (typeof event.file === 'string') ({ repoId } = locateFile(transfer, event.file))
    await onEvent(event)
    await refuseBadEnding(context, repoId, event)
    context.progress(progressOf(event))
    if (event.status === 'done') return
  }
  if (last?.percent === 100) return
  if (!last && !contentType.startsWith('text/event-stream')) {
    throw invalidStream(`is ${contentType || 'untyped'}, not events`, {
      reason: 'not_an_event_stream',
      contentType,
    })
  }
  throw downloadFailed(repoId, 'incomplete', 'ended before Modly said that it was done.')
}

function explainBreak(repoId: string, { failure }: TransportError): ModlyError {
  return failure === 'timeout'
    ? downloadFailed(repoId, 'stalled', 'stalled: Modly sent nothing for two hours.')
    : downloadFailed(repoId, 'connection_broken', 'broke off: the connection to Modly was lost.')
}

/** Has Modly download some files, and follows it to the end. A file that ends early is a failure. */
export async function runTransfer(
  context: Context,
  transfer: Transfer,
  downloader: Downloader,
): Promise<void> {
  const request = requestFor(transfer, downloader.abilities, await findHubToken(context))
  const sizes = await SizeCheck.begin(context, downloader.folder, transfer)
  context.signal.throwIfAborted()
  const { signal, release } = pausingOnAbort(context, transfer)
  try {
    await follow(context, transfer, { ...request, signal, timeoutMs: LONGEST_SILENCE_MS }, (event) => {
      downloader.onEvent(event)
      return sizes.observe(event)
    })
  } catch (error) {
    context.signal.throwIfAborted()
    throw error instanceof TransportError ? explainBreak(repositoriesOf(transfer), error) : error
  } finally {
    release()
  }
  await sizes.finish()
  if (sizes.shortFiles.length > 0) throw cutShort(repositoriesOf(transfer), sizes.shortFiles)
}
