import { createReadStream } from 'node:fs'
import { join, resolve } from 'node:path'
import { StringDecoder } from 'node:string_decoder'

import type { Context } from '../../context.js'
import { invalid, ModlyError } from '../../errors.js'
import { poll, type Polling, type WaitOptions } from '../../poll.js'
import { isFile, staysInside } from '../../system/files.js'
import { resolveExtensionsDir } from '../folder.js'
import { requireExtensionId } from '../ids.js'
import { readExtensionManifest } from '../manifest.js'
import { UNCONFIRMED_FILE } from '../store/slot.js'
import { type Journal, noJournal, readJournal } from './journal.js'
import { readCurrentJournal, statusCommand } from './lock.js'

export interface TargetOptions {
  manifestId?: string | undefined
  stagePath?: string | undefined
  extensionsDir?: string | undefined
}

export interface SetupTarget {
  manifestId: string
  targetPath: string
  scope: 'live-target-journal' | 'stage-journal'
}

export type SetupStatus = ReturnType<typeof statusOf>

const unresolvable = (message: string) => new ModlyError('SETUP_STATUS_TARGET_UNRESOLVABLE', message)

async function idOfStage(stage: string): Promise<string> {
  const { manifest, problems } = await readExtensionManifest(stage)
  if (manifest) return manifest.id
  const [{ code, detail } = { code: '', detail: '' }] = problems
  throw code === 'MANIFEST_ID_INVALID' ? new ModlyError(code, detail) : unresolvable(detail)
}

export async function findSetupTarget(context: Context, options: TargetOptions): Promise<SetupTarget> {
  if (options.manifestId !== undefined) requireExtensionId(options.manifestId)
  const stage = options.stagePath && resolve(context.settings.cwd, options.stagePath)
  const manifestId = stage ? await idOfStage(stage) : options.manifestId
  if (!manifestId) throw unresolvable('No extension was named.')
  if (manifestId !== (options.manifestId ?? manifestId)) {
    throw unresolvable(`--manifest-id is ${options.manifestId ?? ''}, but the stage holds ${manifestId}.`)
  }
  if (stage && options.extensionsDir === undefined && (await readJournal(context, stage))) {
    return { manifestId, targetPath: stage, scope: 'stage-journal' }
  }
  const { extensionsDir } = await resolveExtensionsDir(context, options.extensionsDir)
  return { manifestId, targetPath: join(extensionsDir, manifestId), scope: 'live-target-journal' }
}

function statusOf(target: SetupTarget, journal: Journal | undefined) {
  const {
    extensionPath,
    stagePath,
    contract,
    pidBirth,
    staleReason = null,
    ...shown
  } = journal ?? noJournal()
  return { ...shown, staleReason, ...target }
}

export async function readSetupStatus(context: Context, target: SetupTarget): Promise<SetupStatus> {
  const journal = await readCurrentJournal(context, target.targetPath)
  // Taking the change back here would also take away the journal and the log that were asked for.
  if (journal?.status === 'interrupted' && (await isFile(join(target.targetPath, UNCONFIRMED_FILE)))) {
    const message = `The installation of ${target.manifestId} was cut short. \`modly ext list\` takes it back.`
    context.warn({ code: 'INTERRUPTED_CHANGE', message })
  }
  return statusOf(target, journal)
}

/** Gives a function that passes on what a setup's log has gained since the last call. */
function logFollower(context: Context, folder: string): (logPath: string | null) => Promise<void> {
  const decoder = new StringDecoder('utf8')
  const offsets = new Map<string, number>()
  return async (logPath) => {
    // The journal is a file in a third party's folder, so the path in it is not trusted.
    if (!logPath || !(await isFile(logPath)) || !(await staysInside(folder, logPath))) return
    const start = offsets.get(logPath) ?? 0
    const stream = createReadStream(logPath, { start })
    for await (const chunk of stream) context.log(decoder.write(chunk as Buffer))
    offsets.set(logPath, start + stream.bytesRead)
  }
}

export async function waitForSetup(
  context: Context,
  target: SetupTarget,
  { follow, ...wait }: WaitOptions & { follow: boolean },
): Promise<{ setupStatus: SetupStatus; meta: { terminal: true; polling: Polling } }> {
  const { manifestId, targetPath, scope } = target
  const first = await readSetupStatus(context, target)
  if (first.status === 'unknown') {
    throw invalid(`No setup has run in ${targetPath}, so there is nothing to wait for.`, {
      reason: 'no_journal',
      manifestId,
      targetPath,
      hint: 'Start one with `modly ext install`, `apply` or `setup`.',
    })
  }
  const copyLog = logFollower(context, targetPath)
  const { value, polling } = await poll(context, {
    ...wait,
    read: async () => {
      const status = await readSetupStatus(context, target)
      if (follow) await copyLog(status.logPath)
      else context.progress({ message: `The setup of ${manifestId} is ${status.status}` })
      return status
    },
    isFinished: ({ status }) => status !== 'running',
    unfinished: (last) => {
      const command = `${statusCommand(context, targetPath, scope === 'stage-journal')} --wait`
      return {
        subject: `The setup of ${manifestId}`,
        hint: `Wait again with \`${command}\`.`,
        details: {
          manifestId,
          targetPath,
          lastObservedRun: last ?? null,
          nextAction: { kind: 'poll_status', command },
        },
      }
    },
  })
  return { setupStatus: value, meta: { terminal: true, polling } }
}
