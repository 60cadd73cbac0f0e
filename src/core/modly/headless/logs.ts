import { open } from 'node:fs/promises'
import { StringDecoder } from 'node:string_decoder'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { LIMITS } from '../../base/limits.js'
import { ifPresent } from '../../base/system/files.js'
import { isRunning } from '../../base/system/process-identity.js'
import { lastLines, readFileTail } from '../../base/text/tail.js'
import { backendPaths, findStartedBackend } from './record.js'

const FOLLOW_MS = 100
const CHUNK_BYTES = 64 * 1024

/** The end of the log of the latest start, if there has been one. */
export function readBackendLog({ settings }: Context): Promise<string | undefined> {
  return ifPresent(readFileTail(backendPaths(settings).log, LIMITS.logBytes))
}

function noLog(path: string): ModlyError {
  return new ModlyError('NOT_FOUND', 'There is no backend log, since `modly backend start` has not run.', {
    hint: "The app's own backend writes to logs/runtime.log in Modly's folder.",
    details: { path },
  })
}

export async function lastLogLines(context: Context, amount: number): Promise<string[]> {
  const log = await readBackendLog(context)
  if (log === undefined) throw noLog(backendPaths(context.settings).log)
  return lastLines(log, amount)
}

/** The log's last lines and then each one that is added, until the backend ends. */
export async function* followLog(context: Context, amount: number): AsyncIterable<string> {
  const path = backendPaths(context.settings).log
  const backend = await findStartedBackend(context.settings)
  const file = await ifPresent(open(path))
  if (!file) throw noLog(path)
  try {
    const decoder = new StringDecoder()
    let position = Math.max(0, (await file.stat()).size - LIMITS.logBytes)
    let unfinished = ''
    const readLines = async (): Promise<string[]> => {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(CHUNK_BYTES), 0, CHUNK_BYTES, position)
      if (bytesRead === 0) return []
      position += bytesRead
      const lines = (unfinished + decoder.write(buffer.subarray(0, bytesRead))).split(/\r\n|\r(?!$)|\n/)
      unfinished = lines.pop() ?? ''
      return [...lines, ...(await readLines())]
    }
    yield* (await readLines()).slice(-amount)
    while (backend && isRunning(backend)) {
      await sleep(FOLLOW_MS, undefined, { signal: context.signal })
      yield* await readLines()
    }
    yield* await readLines()
    if (unfinished) yield unfinished
  } finally {
    await file.close()
  }
}
