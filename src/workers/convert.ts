import { on } from 'node:events'

import type { Context, Warning } from '../core/base/context.js'
import { toModlyError } from '../core/base/errors.js'
import { doChore } from '../core/outputs/chores.js'
import type { ChoreMessage, ChoreReply } from '../core/outputs/finishers.js'

async function answer(context: Context, { name, input }: ChoreMessage): Promise<ChoreReply> {
  const warnings = new Map<string, Warning>()
  const warn = (warning: Warning) => void warnings.set(warning.message, warning)
  try {
    return { output: await doChore({ ...context, warn }, name, input), warnings: [...warnings.values()] }
  } catch (thrown) {
    const error = toModlyError(thrown)
    return { kind: error.kind, error: error.toJSON(), warnings: [] }
  }
}

/** Does each chore that the parent sends, and gives up the one in hand if the parent is gone. */
export async function serveConversions(context: Context): Promise<void> {
  const orphaned = new AbortController()
  process.once('disconnect', () => orphaned.abort())
  for await (const [message] of on(process, 'message') as AsyncIterable<[ChoreMessage]>) {
    const reply = await answer({ ...context, signal: orphaned.signal }, message)
    if (process.connected) process.send?.(reply)
  }
}
