// The child process in which plugins run. It takes one request from its parent and answers it.
import { on } from 'node:events'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Interruption, PluginMessage, PluginRequest } from '../../core/agents/plugins/messages.js'
import { noteFailure, noteIgnored } from '../../core/base/debug.js'
import { toModlyError } from '../../core/base/errors.js'
import { readHost } from '../../host/read-host.js'
import { Session } from '../host/session.js'

/** Ctrl-C at a terminal reaches this process as well as its parent. The parent's copy waits this long for it. */
const SAME_SIGNAL_MS = 100

const send = (message: PluginMessage) =>
  new Promise<void>((resolve) =>
    process.send?.(message, (error: Error | null) => {
      if (error) noteIgnored('writing to the parent process', error)
      resolve()
    }),
  )

async function answer(session: Session, request: PluginRequest): Promise<unknown> {
  switch (request.kind) {
    case 'describe':
      return (await import('./describe.js')).loadDescriptions(session.host)
    case 'run':
      return (await import('../host/oclif-host.js')).runThroughOclif(session, request.argv)
    case 'call':
      return (await import('./call-tool.js')).callTool(session, request)
  }
}

export async function main(packageRoot: string): Promise<void> {
  const messages = on(process, 'message')
  const [request] = (await messages.next()).value as [PluginRequest]
  const argv = request.kind === 'run' ? request.argv : ['--json']
  const session = new Session(argv, readHost(packageRoot), {
    onWarning: (warning) => void send({ warning }),
    onPluginCommand: (owner) => void send({ owner }),
    ...(request.kind === 'call' && {
      isReadOnly: request.isReadOnly,
      progress: (progress) => void send({ progress }),
    }),
  })
  // A plugin may read the command line, or start the program again.
  process.argv = [process.execPath, join(packageRoot, 'bin', 'modly.cjs'), ...argv]
  const { interruptions } = session
  void messages.next().then(async ({ value }) => {
    const [{ signal }] = value as [Interruption]
    await sleep(SAME_SIGNAL_MS)
    if (!interruptions.hasHappened && !process.emit(signal, signal)) process.exit(130)
  })
  process.once('disconnect', () => process.exit(1))
  process.channel?.unref()

  try {
    const value = await session.watch(() => answer(session, request))
    await send({ result: { value } })
  } catch (thrown) {
    noteFailure('the command failed', thrown)
    const error = toModlyError(thrown)
    await send({
      failure: { ...error.toJSON(), kind: error.kind, exitCode: error.exitCode, data: error.data },
    })
  }
  // A command may go on after it returns, as under oclif. A timer that a tool left behind may not.
  if (request.kind !== 'run' || interruptions.hasHappened) process.stdout.write('', () => process.exit())
}
