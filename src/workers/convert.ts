import { on } from 'node:events'

import type { Context, Warning } from '../core/base/context.js'
import { toModlyError } from '../core/base/errors.js'
import { convertMesh } from '../core/geometry/convert.js'
import type { Conversion } from '../core/geometry/finishing.js'
import type { ConverterReply } from '../core/outputs/convert/converter.js'

async function answer(context: Context, conversion: Conversion): Promise<ConverterReply> {
  const warnings = new Map<string, Warning>()
  const warn = (warning: Warning) => void warnings.set(warning.message, warning)
  try {
    const converted = await convertMesh({ ...context, warn }, conversion)
    return { converted, warnings: [...warnings.values()] }
  } catch (thrown) {
    const error = toModlyError(thrown)
    return { kind: error.kind, error: error.toJSON() }
  }
}

/** Converts each mesh that the parent sends, and gives up the one in hand if the parent is gone. */
export async function serveConversions(context: Context): Promise<void> {
  const orphaned = new AbortController()
  process.once('disconnect', () => orphaned.abort())
  for await (const [conversion] of on(process, 'message') as AsyncIterable<[Conversion]>) {
    const reply = await answer({ ...context, signal: orphaned.signal }, conversion)
    if (process.connected) process.send?.(reply)
  }
}
