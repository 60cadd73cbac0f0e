import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { basename } from 'node:path'

import type { Context, Warning } from '../../base/context.js'
import type { ErrorCode } from '../../base/error-codes.js'
import { type ErrorReport, ModlyError } from '../../base/errors.js'
import { workerScript } from '../../base/system/lasting-program.js'
import type { Conversion, Converted } from '../../geometry/finishing.js'

export type ConverterReply =
  { converted: Converted; warnings: Warning[] } | { kind: ErrorCode; error: ErrorReport }

/** Converts one mesh at a time in a process of its own, so that a file that exhausts memory harms no other. */
export class Converter {
  private child: ChildProcess | undefined

  constructor(private readonly context: Context) {}

  async convert(conversion: Conversion): Promise<Converted & { warnings: Warning[] }> {
    this.context.signal.throwIfAborted()
    const reply = await this.ask(conversion)
    if ('error' in reply) throw new ModlyError(reply.kind, reply.error.message, reply.error)
    return { ...reply.converted, warnings: reply.warnings }
  }

  /** Resolves once the process has ended. */
  async stop(): Promise<void> {
    const { child } = this
    if (!child) return
    const ended = new Promise((resolve) => child.once('exit', resolve).once('error', resolve))
    child.kill('SIGKILL')
    await ended
  }

  private start(): ChildProcess {
    const { packageRoot, env } = this.context.settings
    const child = spawn(process.execPath, [workerScript(packageRoot), 'convert'], {
      env,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      windowsHide: true,
    })
    const forget = () => {
      if (this.child === child) this.child = undefined
    }
    return child.once('exit', forget).on('error', forget)
  }

  private ask(conversion: Conversion): Promise<ConverterReply> {
    const child = (this.child ??= this.start())
    const { signal } = this.context
    const done = new AbortController()
    const until = { signal: AbortSignal.any([signal, done.signal]) }
    const died = async () => {
      const [exitCode, killedBy] = (await once(child, 'exit', until)) as [number | null, string | null]
      const how = killedBy ? `was stopped by ${killedBy}` : `ended with exit code ${String(exitCode)}`
      throw new ModlyError(
        'CONVERSION_FAILED',
        `The process that converted ${basename(conversion.file)} ${how}.`,
        {
          hint: 'It may have run out of memory. Convert this file alone.',
        },
      )
    }
    const answered = once(child, 'message', until).then(([reply]) => reply as ConverterReply)
    child.send(conversion)
    return Promise.race([answered, died()]).finally(() => done.abort())
  }
}
