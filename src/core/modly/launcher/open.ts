import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import { type Settings, variable } from '../../base/settings.js'
import { started } from '../../base/system/child-process.js'
import type { Launcher } from './locate.js'

export const openedShape = z.object({
  command: z.string(),
  args: z.array(z.string()),
  cwd: z.string(),
  detached: z.boolean(),
  launcherPath: z.string(),
  launcherEntry: z.string(),
  pid: z.int(),
})

type Opened = z.infer<typeof openedShape>
type Call = Pick<Opened, 'command' | 'args' | 'cwd'>

export function launcherCall({ env, platform }: Settings, { path, root, entry }: Launcher): Call {
  if (platform !== 'win32') return { command: 'bash', args: [path], cwd: root }
  // cmd.exe would obey an & in the name of a folder, so it gets only the entry.
  return {
    command: variable(env, 'ComSpec') ?? variable(env, 'COMSPEC') ?? 'cmd.exe',
    args: ['/c', `.\\${entry}`],
    cwd: root,
  }
}

async function waitForSuccess(context: Context, child: ChildProcess, call: Call): Promise<void> {
  const [exitCode, signal] = (await once(child, 'exit')) as [number | null, string | null]
  context.signal.throwIfAborted()
  if (exitCode === 0) return
  const ending = exitCode === null ? `was ended by ${String(signal)}` : `exited with code ${exitCode}`
  throw new ModlyError('LAUNCHER_FAILED', `Modly's launcher ${ending}.`, {
    hint: 'Read its output above, or pass that to `modly diagnose`.',
    details: { ...call, exitCode, signal },
  })
}

/** Runs the launcher in its root: left to itself, or in the foreground until it ends. */
export async function openLauncher(
  context: Context,
  launcher: Launcher,
  { foreground }: { foreground: boolean },
): Promise<Opened> {
  const { settings, terminal, signal } = context
  const call = launcherCall(settings, launcher)
  const child = spawn(call.command, call.args, {
    cwd: call.cwd,
    env: settings.env,
    detached: !foreground,
    stdio: foreground && terminal ? [...terminal.childStdio] : 'ignore',
    ...(foreground && { signal }),
  })
  const pid = await started(child).catch((error: unknown) => {
    throw new ModlyError('LAUNCHER_FAILED', `${call.command} could not be started: ${messageOf(error)}.`, {
      hint: `Install ${call.command}, or put it on the PATH.`,
      details: { ...call, exitCode: null, signal: null },
    })
  })

  if (foreground) await waitForSuccess(context, child, call)
  else child.unref()
  return { ...call, detached: !foreground, launcherPath: launcher.path, launcherEntry: launcher.entry, pid }
}
