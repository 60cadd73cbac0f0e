import { type FSWatcher, watch } from 'node:fs'

import type { Context } from '../base/context.js'
import { noteIgnored } from '../base/debug.js'
import { folderOf, shelfOf } from './store.js'

/** Where the system cannot tell of changes, as when it has no watches left. */
const BLIND_INTERVAL_MS = 20

interface FolderWatch {
  watcher: FSWatcher | undefined
  listeners: Set<(fileName: string | null) => void>
}

// One watch serves the whole process, however many runs it follows.
const watches = new Map<string, FolderWatch>()

function openWatch(folder: string): FolderWatch {
  const opened: FolderWatch = { watcher: undefined, listeners: new Set() }
  const goBlind = (error: unknown) => {
    noteIgnored(`watching ${folder}`, error)
    opened.watcher = undefined
  }
  try {
    opened.watcher = watch(folder, { persistent: false }, (_event, fileName) => {
      for (const listener of opened.listeners) listener(fileName)
    }).on('error', goBlind)
  } catch (error) {
    goBlind(error)
  }
  watches.set(folder, opened)
  return opened
}

export interface RecordChanges {
  /** Resolves once there has been a change since the last call, after `timeoutMs`, or when the context aborts. */
  next: (timeoutMs: number) => Promise<void>
  close: () => void
}

/** Tells when a run's record is written or, without an id, when any is. */
export function watchRecords(context: Context, id = ''): RecordChanges {
  const { signal } = context
  const folder = folderOf(context, shelfOf(id))
  const shared = watches.get(folder) ?? openWatch(folder)
  let hasChanged = false
  let wake: (() => void) | undefined
  const listener = (fileName: string | null) => {
    if (fileName !== null && !fileName.endsWith(`${id}.json`)) return
    hasChanged = true
    wake?.()
  }
  shared.listeners.add(listener)

  return {
    async next(timeoutMs) {
      if (!hasChanged && !signal.aborted) {
        await new Promise<void>((resolve) => {
          const finish = () => {
            clearTimeout(timer)
            signal.removeEventListener('abort', finish)
            wake = undefined
            resolve()
          }
          const timer = setTimeout(
            finish,
            shared.watcher ? timeoutMs : Math.min(timeoutMs, BLIND_INTERVAL_MS),
          )
          signal.addEventListener('abort', finish)
          wake = finish
        })
      }
      hasChanged = false
    },
    close() {
      shared.listeners.delete(listener)
      if (shared.listeners.size > 0) return
      shared.watcher?.close()
      watches.delete(folder)
    },
  }
}
