import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { availableParallelism, totalmem } from 'node:os'
import { basename } from 'node:path'

import pLimit, { type LimitFunction } from 'p-limit'

import type { Context, Warning } from '../base/context.js'
import type { ErrorCode } from '../base/error-codes.js'
import { type ErrorReport, ModlyError } from '../base/errors.js'
import { workerScript } from '../base/system/lasting-program.js'
import { type ChoreInput, type ChoreName, type ChoreOutput, doChore } from './chores.js'

/** What one chore may need, with --printable on a large mesh. */
const BYTES_PER_FINISHER = 1.5 * 2 ** 30

export interface ChoreMessage {
  name: ChoreName
  input: ChoreInput<ChoreName>
}

export type ChoreReply = { warnings: Warning[] } & (
  { output: unknown } | { kind: ErrorCode; error: ErrorReport }
)

function ask(child: ChildProcess, message: ChoreMessage, signal: AbortSignal): Promise<ChoreReply> {
  const done = new AbortController()
  const until = { signal: AbortSignal.any([signal, done.signal]) }
  const died = async () => {
    const [exitCode, killedBy] = (await once(child, 'exit', until)) as [number | null, string | null]
    const how = killedBy ? `was stopped by ${killedBy}` : `ended with exit code ${String(exitCode)}`
    const name = basename('file' in message.input ? message.input.file : message.input.out)
    throw new ModlyError('CONVERSION_FAILED', `The process that converted ${name} ${how}.`, {
      hint: 'It may have run out of memory. Convert this file alone.',
    })
  }
  const answered = once(child, 'message', until).then(([reply]) => reply as ChoreReply)
  child.send(message)
  return Promise.race([answered, died()]).finally(() => done.abort())
}

/**
 * Does chores on spare cores, each in a process of its own. So the caller stays free to feed Modly, and a file that
 * exhausts memory harms no other. A lone file is done here, which saves starting a process.
 */
export class Finishers {
  readonly size: number
  private readonly limit: LimitFunction
  private readonly all = new Set<ChildProcess>()
  private readonly idle = new Set<ChildProcess>()

  private isBatch = false

  constructor() {
    this.size = Math.max(Math.min(availableParallelism(), Math.floor(totalmem() / BYTES_PER_FINISHER)), 1)
    this.limit = pLimit(this.size)
  }

  /** Says how many files are to come. */
  expect(files: number): void {
    this.isBatch = files > 1
  }

  run<Name extends ChoreName>(
    context: Context,
    name: Name,
    input: ChoreInput<Name>,
  ): Promise<ChoreOutput<Name>> {
    if (!this.isBatch) return doChore(context, name, input)
    return this.limit(async () => {
      context.signal.throwIfAborted()
      const [child = this.start(context)] = this.idle
      this.idle.delete(child)
      const reply = await ask(child, { name, input }, context.signal)
      if (this.all.has(child)) this.idle.add(child)
      for (const warning of reply.warnings) context.warn(warning)
      if (!('error' in reply)) return reply.output as ChoreOutput<Name>
      const { message, details } = reply.error
      throw new ModlyError(reply.kind, message, { hint: reply.error, details })
    })
  }

  /** Resolves once every process has ended. */
  async stop(): Promise<void> {
    const ended = [...this.all].map((child) => {
      const exit = new Promise((resolve) => child.once('exit', resolve).once('error', resolve))
      child.kill('SIGKILL')
      return exit
    })
    await Promise.all(ended)
  }

  private start({ settings: { packageRoot, env } }: Context): ChildProcess {
    const child = spawn(process.execPath, [workerScript(packageRoot), 'convert'], {
      env,
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      windowsHide: true,
    })
    const forget = () => [this.all, this.idle].forEach((set) => set.delete(child))
    this.all.add(child)
    return child.once('exit', forget).on('error', forget)
  }
}
