import { text } from 'node:stream/consumers'

import type { Context } from '../core/base/context.js'
import { debug, ignoring } from '../core/base/debug.js'
import { announceIdentity } from '../core/base/system/lasting-program.js'
import { resolveSettings } from '../core/modly/discovery.js'
import { readHost } from '../host/read-host.js'

/** Loads what a make needs, and gives the id of the one that this spare worker is sent, or nothing. */
async function waitAsSpare(): Promise<string> {
  const id = text(process.stdin)
  await Promise.all([
    import('./local-run.js'),
    import('../core/jobs/detached/perform.js'),
    import('../core/outputs/draft.js'),
    import('sharp'),
  ]).catch(ignoring('loading ahead'))
  return id
}

/** This package's own child processes. Those that `spawnWorker` starts tell what they do through run records alone. */
export async function main([role, givenId = '']: string[], packageRoot: string): Promise<void> {
  if (role === 'go-between') return (await import('./go-between.js')).goBetween()
  if (role === 'setup-guard') return (await import('./setup-guard.js')).guardSetup()
  if (role !== 'convert') announceIdentity()
  const id = role === 'spare' ? await waitAsSpare() : givenId
  const ignore = () => undefined
  const context: Context = {
    settings: await resolveSettings(readHost(packageRoot)),
    surface: 'worker',
    group: 'runs',
    signal: new AbortController().signal,
    progress: ignore,
    log: ignore,
    warn: ({ message }) => debug('worker', message),
  }
  if (role === 'convert') return (await import('./convert.js')).serveConversions(context)
  if (role === 'queue' || role === 'local-queue') {
    const { localQueue, modlyQueue } = await import('../core/runs/queue.js')
    const { drainQueue } = await import('../core/runs/drain.js')
    await drainQueue(context, (role === 'queue' ? modlyQueue : localQueue)(context))
  } else if (id) await (await import('./local-run.js')).doLocalRun(context, id)
  process.exit()
}
