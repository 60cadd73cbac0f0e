import { rm } from 'node:fs/promises'
import { basename, dirname, join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { withLock } from '../../base/system/lock.js'
import { isSamePath } from '../../base/system/paths.js'
import { identify, isRunning } from '../../base/system/process-identity.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { commandLine } from '../../base/text/format.js'
import { type Journal, readJournal, setupRunsDir, writeJournal } from './journal.js'

const lockSchema = z.object({
  runId: z.string(),
  pid: z.number(),
  birth: z.string().optional(),
  startedAt: z.unknown().optional(),
})

type SetupLock = z.infer<typeof lockSchema>

const LOCK: RecordFormat<SetupLock> = {
  name: 'setup lock',
  version: 1,
  schema: lockSchema,
  readsUnversioned: true,
}

const lockPath = (folder: string) => join(setupRunsDir(folder), 'active.lock')

export const logPathOf = (folder: string, runId: string) => join(setupRunsDir(folder), `${runId}.log`)

/** Keeps two commands from both taking over one stale lock. */
function exclusively<T>({ settings, signal }: Context, work: () => Promise<T>): Promise<T> {
  return withLock(join(settings.stateDir, 'locks', 'extension-setup'), work, signal)
}

/** The setup that is going on in a folder: a command that holds the lock, or a script that outlived its command. */
async function findLiveSetup(
  context: Context,
  folder: string,
): Promise<{ runId: string | null; pid: number } | undefined> {
  const lock = await readRecordOrWarn(lockPath(folder), LOCK, () => undefined)
  if (lock && isRunning(lock)) return lock
  const { status, runId = null, pid, pidBirth: birth } = (await readJournal(context, folder)) ?? {}
  return status === 'running' && pid && isRunning({ pid, birth }) ? { runId, pid } : undefined
}

/** The `setup-status` line for a folder that is a stage, or else an installed extension. */
export function statusCommand({ settings }: Context, folder: string, isStage: boolean): string {
  const target = isStage
    ? ['--stage-path', folder]
    : ['--extensions-dir', dirname(folder), '--manifest-id', basename(folder)]
  return commandLine(['modly', 'ext', 'setup-status', ...target], settings.platform)
}

export async function refuseLiveSetup(
  context: Context,
  folder: string,
  stagePath: string | null,
): Promise<void> {
  const live = await findLiveSetup(context, folder)
  if (!live) return
  const { runId, pid } = live
  const code = 'SETUP_ALREADY_RUNNING'
  const command = statusCommand(context, folder, stagePath !== null && isSamePath(folder, stagePath))
  const logPath = runId && logPathOf(folder, runId)
  throw new ModlyError(code, `Process ${pid} is already setting up ${folder}.`, {
    hint: `Follow it with \`${command} --follow\`.`,
    details: {
      setup: {
        phase: 'lock',
        code,
        extensionPath: folder,
        stagePath,
        runId,
        pid,
        logPath,
        statusCommand: command,
      },
    },
  })
}

/** Takes a folder's setup lock and writes the first journal. The result releases the lock. */
export function beginSetup(context: Context, folder: string, journal: Journal & { runId: string }) {
  return exclusively(context, async () => {
    await refuseLiveSetup(context, folder, journal.stagePath)
    await writeRecord(lockPath(folder), LOCK, {
      runId: journal.runId,
      ...identify(),
      startedAt: journal.startedAt,
    })
    await writeJournal(folder, journal)
    return () => rm(lockPath(folder), { force: true })
  })
}

/** Reads a folder's journal. One that says `running` of a dead setup becomes `interrupted` and loses its lock. */
export async function readCurrentJournal(context: Context, folder: string): Promise<Journal | undefined> {
  const seen = await readJournal(context, folder)
  if (seen?.status !== 'running' || (await findLiveSetup(context, folder))) return seen
  return exclusively(context, async () => {
    // Read after the look for a live setup, which may have ended well in between.
    const isLive = await findLiveSetup(context, folder)
    const journal = await readJournal(context, folder)
    if (isLive || journal?.status !== 'running') return journal
    const staleReason = journal.pid ? 'pid_not_alive' : 'lock_without_process'
    const interrupted: Journal = {
      ...journal,
      status: 'interrupted',
      finishedAt: Date.now(),
      retryable: false,
      staleReason,
    }
    await writeJournal(folder, interrupted)
    await rm(lockPath(folder), { force: true })
    return interrupted
  })
}
