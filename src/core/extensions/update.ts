import { basename } from 'node:path'

import type { Context } from '../base/context.js'
import { type ErrorReport, invalid, type ModlyError, toModlyError } from '../base/errors.js'
import { isFolder } from '../base/system/files.js'
import { listAdded, notInstalled, requireExtensionId } from './ids.js'
import { installVersion } from './install.js'
import type { InstalledExtension } from './installed.js'
import { withNewVersion } from './obtain.js'
import type { InstallOptions } from './preflight.js'
import { digestStage } from './stage/contents.js'
import { latestCommit } from './stage/git.js'
import { openExtensionsDir } from './store/hold.js'
import { describeSource, type Provenance, readReceipt, type InstallSource } from './store/receipt.js'

export interface UpdateRequest extends InstallOptions {
  id?: string | undefined
  check: boolean
}

export const UPDATE_STATUSES = ['up-to-date', 'update-available', 'updated', 'untracked', 'failed'] as const

export interface Update extends Provenance {
  id: string
  status: (typeof UPDATE_STATUSES)[number]
  /** What is installed now, as is `commit`. */
  version: string | null
  latestCommit: string | null
  previousVersion?: string | null
  error?: ErrorReport
}

async function compare(
  context: Context,
  id: string,
  source: InstallSource,
): Promise<{ latest: string | null; isCurrent: boolean }> {
  if (source.kind === 'github') {
    const latest = await latestCommit(context, source.repo, source.ref)
    return { latest, isCurrent: latest.startsWith(source.resolvedRef.toLowerCase()) }
  }
  if (await isFolder(source.path))
    return { latest: null, isCurrent: (await digestStage(source.path)) === source.digest }
  throw invalid(`${id} was installed from ${source.path}, which is gone.`, {
    reason: 'missing_source',
    hint: 'Run `modly ext install` with the folder where it is now.',
  })
}

function installNewer(
  context: Context,
  id: string,
  source: InstallSource,
  options: InstallOptions & { extensionsDir: string },
) {
  return withNewVersion(context, source, (version) => {
    if (version.manifest.id === id) return installVersion(context, version, options)
    throw invalid(`The source of ${id} now holds another extension, ${version.manifest.id}.`, {
      reason: 'id_changed',
      hint: `Add that one with \`modly ext install\`, then run \`modly ext remove ${id}\`.`,
    })
  })
}

async function updateOne(
  context: Context,
  { id, path, isLinked, manifest }: InstalledExtension,
  request: UpdateRequest & { extensionsDir: string },
): Promise<{ update: Update; error?: ModlyError }> {
  // A renamed copy still has its receipt, but an update would replace the folder that is named after the id.
  const isManaged = !isLinked && basename(path) === id
  const source = isManaged ? (await readReceipt(context, path))?.source : undefined
  const update: Update = {
    id,
    status: 'untracked',
    version: manifest?.version ?? null,
    ...describeSource(source),
    latestCommit: null,
  }
  if (!source) return { update }
  try {
    const { latest, isCurrent } = await compare(context, id, source)
    update.latestCommit = latest
    update.status = isCurrent ? 'up-to-date' : 'update-available'
    if (isCurrent || request.check) return { update }
    const { version, commit, previousVersion } = await installNewer(context, id, source, request)
    return { update: { ...update, status: 'updated', version, commit, previousVersion } }
  } catch (thrown) {
    context.signal.throwIfAborted()
    const error = toModlyError(thrown)
    return { update: { ...update, status: 'failed', error: error.toJSON() }, error }
  }
}

/** `ext update`: one extension that fails does not stop the others, and its error is the command's. */
export async function updateExtensions(
  context: Context,
  request: UpdateRequest,
): Promise<{ updates: Update[] }> {
  const { id } = request
  if (id !== undefined) requireExtensionId(id)
  const { extensionsDir } = await openExtensionsDir(context, request.extensionsDir)
  const extensions = (await listAdded(context, extensionsDir)).filter(
    ({ path }) => !id || basename(path) === id,
  )
  if (id && extensions.length === 0) throw await notInstalled(context, extensionsDir, id)

  const outcomes = []
  for (const extension of extensions)
    outcomes.push(await updateOne(context, extension, { ...request, extensionsDir }))
  const data = { updates: outcomes.map(({ update }) => update) }
  const untracked = data.updates
    .filter(({ status }, index) => status === 'untracked' && !extensions[index]?.isLinked)
    .map((update) => update.id)
  if (untracked.length > 0) {
    const message = `No source is recorded for ${untracked.join(', ')}. \`modly ext install <owner/name>\` installs the newest version and records it.`
    context.warn({ code: 'SOURCE_UNKNOWN', message })
  }
  const failure = outcomes.find(({ error }) => error)?.error
  if (failure) throw failure.with({ data })
  return data
}
