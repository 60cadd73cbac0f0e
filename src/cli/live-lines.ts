import type { Context } from '../core/base/context.js'
import { safe } from './host/terminal.js'

/** Prints lines as they come, until they end or their reader leaves. Under --json, stdout is kept for the envelope. */
export async function printLive({ terminal }: Context, lines: AsyncIterable<string>): Promise<void> {
  const stream = terminal?.childStdio[1] === process.stdout.fd ? process.stdout : process.stderr
  for await (const line of lines) {
    const failure = await new Promise((resolve) => stream.write(`${safe(line)}\n`, resolve))
    if (failure) return
  }
}
