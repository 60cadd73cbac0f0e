import { join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { isFile } from '../../base/system/files.js'
import { commandLine } from '../../base/text/format.js'
import { resolveExtensionsDir } from '../folder.js'
import { requireExtensionId } from '../ids.js'
import { readExtensionManifest } from '../manifest.js'
import { UNCONFIRMED_FILE } from '../store/slot.js'
import { type Journal, noJournal, readJournal } from './journal.js'
import { readCurrentJournal } from './lock.js'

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

export function statusOf(target: SetupTarget, journal: Journal | undefined) {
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

/** What `--exit-status` does: a setup that ended badly fails the command, which still carries its data. */
export function failIfUnsuccessful({ settings }: Context, data: { setupStatus: SetupStatus }): void {
  const { manifestId, status, logPath } = data.setupStatus
  if (status !== 'failed' && status !== 'interrupted') return
  const diagnose = logPath && commandLine(['modly', 'diagnose', '--file', logPath], settings.platform)
  throw new ModlyError(
    'RUN_FAILED',
    `The setup of ${manifestId} ${status === 'failed' ? 'failed' : 'was interrupted'}.`,
    { hint: diagnose && status === 'failed' ? `Run \`${diagnose}\`.` : 'Start it again.', data },
  )
}
