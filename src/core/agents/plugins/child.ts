import { fork } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import { isObject } from '../../base/text/json.js'
import type { PluginMessage, PluginRequest } from './messages.js'

const MOST_OUTPUT = 1024 * 1024
/** How long a plugin has to stop when asked, and how long its own children may hold its output open. */
const GRACE_MS = 1000

export interface PluginOutcome {
  /** Absent if the process ended before its command did. */
  result?: { value?: unknown }
  /** Null if a signal ended it. */
  exitCode: number | null
  stdout: string
  stderr: string
}

export type PluginContext = Pick<Context, 'settings' | 'signal' | 'progress' | 'warn'>

/** Where the plugin's streams lead. Whatever is piped is collected. */
export type PluginStreams = [
  stdin: 'inherit' | 'ignore',
  stdout: 'inherit' | 'pipe',
  stderr: 'inherit' | 'pipe',
]

/** Has a new process do one thing with a plugin, so that no crash, exit or print of the plugin's reaches this one. */
export async function askPlugin(
  { settings, signal, progress, warn }: PluginContext,
  request: PluginRequest,
  streams: PluginStreams = ['ignore', 'pipe', 'pipe'],
): Promise<PluginOutcome> {
  signal.throwIfAborted()
  const child = fork(join(settings.packageRoot, 'bin', 'plugin.cjs'), {
    cwd: settings.cwd,
    env: { ...settings.env, MODLY_API_URL: settings.apiUrl },
    execArgv: [],
    stdio: [...streams, 'ipc'],
  })
  const outcome: PluginOutcome = { exitCode: null, stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]
      ?.setEncoding('utf8')
      .on('data', (text: string) => (outcome[name] = (outcome[name] + text).slice(-MOST_OUTPUT)))
  }

  let failure: ModlyError | undefined
  child.on('message', (message: PluginMessage) => {
    if (!isObject(message)) return
    if ('progress' in message) progress(message.progress)
    else if ('warning' in message) warn(message.warning)
    else if ('result' in message) outcome.result = message.result
    else if ('failure' in message) {
      const { kind, code, message: text, hint, details } = message.failure
      failure = new ModlyError(kind, text, { hint, details, reportedCode: code })
    }
  })
  const stop = () => {
    child.kill()
    setTimeout(() => child.kill('SIGKILL'), GRACE_MS).unref()
  }
  child.once('exit', () => {
    setTimeout(() => child.stdio.forEach((stream) => stream?.destroy()), GRACE_MS).unref()
  })
  signal.addEventListener('abort', stop)
  try {
    child.send(request, () => undefined)
    ;[outcome.exitCode] = (await once(child, 'close')) as [number | null]
  } finally {
    signal.removeEventListener('abort', stop)
  }
  signal.throwIfAborted()
  if (failure) throw failure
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
