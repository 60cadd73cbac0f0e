import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { ModlyError } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import { isObject } from '../../base/text/json.js'
import type { Interruption, PluginMessage, PluginRequest } from './messages.js'

const MOST_OUTPUT = 1024 * 1024
/** How long a plugin has to stop when its call is cancelled. */
const STOP_MS = 3000
/** How long its own children may hold its output open. */
const LINGER_MS = 1000

export interface PluginOutcome {
  /** Absent if the process ended before its command did. */
  result?: { value?: unknown }
  failure?: ModlyError
  /** The plugin whose command ran. */
  owner?: string
  /** Null if a signal ended it. */
  exitCode: number | null
  stdout: string
  stderr: string
}

export type PluginContext = Pick<Context, 'settings' | 'signal' | 'progress' | 'warn'>

/**
 * Has a new process do one thing with the plugins, so that no crash, exit or print of theirs reaches this one.
 * With `shareTerminal`, only its stdout is collected.
 */
export function startPluginProcess(
  { settings, progress, warn }: Omit<PluginContext, 'signal'>,
  request: PluginRequest,
  { shareTerminal = false } = {},
) {
  const child = fork(join(settings.packageRoot, 'bin', 'plugin.cjs'), {
    cwd: settings.cwd,
    // A command line has its own --api-url.
    env: { ...settings.env, ...(request.kind !== 'run' && { MODLY_API_URL: settings.apiUrl }) },
    execArgv: [],
    stdio: shareTerminal ? ['inherit', 'pipe', 'inherit', 'ipc'] : ['ignore', 'pipe', 'pipe', 'ipc'],
  })
  const outcome: PluginOutcome = { exitCode: null, stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]
      ?.setEncoding('utf8')
      .on('data', (text: string) => (outcome[name] = (outcome[name] + text).slice(-MOST_OUTPUT)))
  }
  child.on('message', (message: PluginMessage) => {
    if (!isObject(message)) return
    if ('progress' in message) progress(message.progress)
    else if ('warning' in message) warn(message.warning)
    else if ('owner' in message) outcome.owner = message.owner
    else if ('result' in message) outcome.result = message.result
    else if ('failure' in message) {
      const { kind, code, message: text, exitCode, ...options } = message.failure
      outcome.failure = new ModlyError(kind, text, { ...options, reportedCode: code, exitCode })
    }
  })
  child.once('exit', () => {
    setTimeout(() => child.stdio.forEach((stream) => stream?.destroy()), LINGER_MS).unref()
  })

  const send = (message: PluginRequest | Interruption) =>
    child.send(message, (error) => error && noteIgnored('writing to the plugin process', error))
  send(request)
  return {
    child,
    interrupt: (signal: NodeJS.Signals) => void send({ signal }),
    ended: once(child, 'close').then(([exitCode]) => ({ ...outcome, exitCode: exitCode as number | null })),
  }
}

/** Waits for a plugin process, which the context's signal stops. Its failure is thrown. */
export async function askPlugins(context: PluginContext, request: PluginRequest): Promise<PluginOutcome> {
  const { signal } = context
  signal.throwIfAborted()
  const { child, interrupt, ended } = startPluginProcess(context, request)
  const stop = () => {
    interrupt('SIGTERM')
    setTimeout(() => child.kill('SIGKILL'), STOP_MS).unref()
  }
  signal.addEventListener('abort', stop)
  const outcome = await ended.finally(() => signal.removeEventListener('abort', stop))
  signal.throwIfAborted()
  if (outcome.failure) throw outcome.failure
  return outcome
}

export function endedEarly({ exitCode, stderr }: PluginOutcome): string {
  const ending = exitCode === null ? 'it was killed' : `it exited with code ${exitCode}`
  return stderr.trim() ? `${ending}: ${truncate(stderr.trim(), 500)}` : ending
}

/** A command's data is the object that it returned, or else what it printed. */
export function dataOf({ result, stdout }: PluginOutcome): object {
  const value = result?.value
  if (isObject(value)) return value
  return value === undefined ? { output: stdout.trim() } : { result: value }
}
