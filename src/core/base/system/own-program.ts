import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process'

import { started } from './child-process.js'
import { identify, type ProcessIdentity } from './process-identity.js'

/** Tells the parent who this process is, if it has asked. Only the process itself can give Windows a proof of that. */
export function announceIdentity(): void {
  process.send?.(identify(), undefined, undefined, () => undefined)
}

/** The identity that a child with a channel announces. One that ends first is known as ended. */
async function announcedIdentity(child: ChildProcess): Promise<ProcessIdentity> {
  const announcement = new Promise<ProcessIdentity | undefined>((resolve) => {
    child.once('message', (identity: ProcessIdentity) => resolve(identity))
    child.once('disconnect', () => resolve(undefined))
  })
  const pid = await started(child)
  return (await announcement) ?? { pid, birth: 'ended' }
}

/** Starts a Node program that calls `announceIdentity`. It outlasts this process, and Ctrl-C does not reach it. */
export async function startOwnProgram(
  args: string[],
  options: Pick<SpawnOptions, 'cwd' | 'env'>,
): Promise<ProcessIdentity> {
  const isAsked = process.platform === 'win32'
  const child = spawn(process.execPath, args, {
    ...options,
    detached: true,
    stdio: isAsked ? ['ignore', 'ignore', 'ignore', 'ipc'] : 'ignore',
    windowsHide: true,
  })
  const identity = isAsked ? await announcedIdentity(child) : identify(await started(child))
  if (child.connected) child.disconnect()
  child.unref()
  return identity
}
