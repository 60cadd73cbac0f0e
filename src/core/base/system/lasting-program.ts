import { type ChildProcess, spawn } from 'node:child_process'
import { open } from 'node:fs/promises'
import type { Socket } from 'node:net'
import { join } from 'node:path'

import type { Context } from '../context.js'
import { ignoring } from '../debug.js'
import type { Environment } from '../settings.js'
import { started } from './child-process.js'
import { identify, type ProcessIdentity } from './process-identity.js'
import { spawnProgram } from './spawn-program.js'

export interface LastingProgram {
  command: string
  args: string[]
  cwd: string
  env: Environment
  /** Its output is added to this file, and is otherwise dropped. */
  logPath?: string
  /** It is one of this package's workers, which call `announceIdentity`. */
  isWorker?: boolean
  /** The descriptor of its starter that becomes its standard input. Otherwise it has none. */
  input?: number
}

/** A pipe to a go-between, beside its channel. Node would close a standard input when the go-between exits. */
const HANDED_PIPE = 4

/** What workers/go-between.ts answers. */
export type GoBetweenReply = ProcessIdentity | { message: string; code: string | undefined }

export const workerScript = (packageRoot: string) => join(packageRoot, 'bin', 'worker.cjs')

/** Tells the parent who this process is, if it has asked. Only the process itself can give Windows a proof of that. */
export function announceIdentity(): void {
  process.send?.(identify(), undefined, undefined, () => undefined)
}

/** The first message of a child with a channel, or undefined if it ends without one. */
function firstMessage<Message>(child: ChildProcess): Promise<Message | undefined> {
  return new Promise((resolve) => {
    child.once('message', (message) => resolve(message as Message))
    child.once('disconnect', () => resolve(undefined))
  })
}

/** Starts a program as a child in a process group of its own. */
export async function startDetached(program: LastingProgram): Promise<ProcessIdentity> {
  const { command, args, cwd, env, logPath, isWorker, input = 'ignore' } = program
  const isAsked = isWorker && process.platform === 'win32'
  const log = logPath === undefined ? undefined : await open(logPath, 'a', 0o600)
  try {
    const output = log?.fd ?? 'ignore'
    const child = spawnProgram(command, args, {
      cwd,
      env,
      detached: true,
      stdio: isAsked ? [input, output, output, 'ipc'] : [input, output, output],
      windowsHide: true,
    })
    const announced = isAsked && firstMessage<ProcessIdentity>(child)
    const pid = await started(child)
    const identity = announced ? ((await announced) ?? { pid, birth: 'ended' }) : identify(pid)
    if (child.connected) child.disconnect()
    child.unref()
    return identity
  } finally {
    await log?.close()
  }
}

async function startThroughGoBetween(
  { packageRoot, env }: Context['settings'],
  program: LastingProgram,
): Promise<{ identity: ProcessIdentity; child: ChildProcess }> {
  const child = spawn(process.execPath, [workerScript(packageRoot), 'go-between'], {
    cwd: packageRoot,
    env,
    stdio: ['ignore', 'ignore', 'ignore', 'ipc', program.input ? 'pipe' : 'ignore'],
    windowsHide: true,
  })
  const answer = firstMessage<GoBetweenReply>(child)
  const gone = new Promise((resolve) => child.once('exit', resolve))
  await started(child)
  child.send(program, () => undefined)
  const reply = (await answer) ?? { message: 'The process that was to start it ended.', code: undefined }
  await gone
  if ('pid' in reply) return { identity: reply, child }
  throw Object.assign(new Error(reply.message), { code: reply.code })
}

/**
 * Starts a program that outlasts this process, and that Ctrl-C does not reach. It rejects with a system error if it
 * cannot. When OpenCode exits, it ends every descendant of its MCP servers, whatever their process groups. So a server
 * starts the program through a go-between that exits at once.
 */
export async function startLasting(
  { surface, settings, isDetached }: Pick<Context, 'surface' | 'settings' | 'isDetached'>,
  program: LastingProgram,
): Promise<ProcessIdentity> {
  if (surface !== 'mcp' || isDetached) return startDetached(program)
  return (await startThroughGoBetween(settings, program)).identity
}

/** As `startLasting` for a server, with a pipe to the program's standard input, which ends when this process does. */
export async function startLastingWithInput(
  settings: Context['settings'],
  program: LastingProgram,
): Promise<{ identity: ProcessIdentity; input: Socket }> {
  const { identity, child } = await startThroughGoBetween(settings, { ...program, input: HANDED_PIPE })
  const input = child.stdio[HANDED_PIPE] as Socket
  return { identity, input: input.on('error', ignoring('writing to a lasting program')).unref() }
}
