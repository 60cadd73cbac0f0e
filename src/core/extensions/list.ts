import { readlink } from 'node:fs/promises'
import { basename, resolve } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { isError, ModlyError } from '../base/errors.js'
import { errorLine } from '../base/text/format.js'
import { isObject } from '../base/text/json.js'
import { ifServed } from '../modly/api.js'
import { readModlyApp } from '../modly/app.js'
import { fetchExtensionErrors } from '../modly/extensions.js'
import { isModlyElsewhere } from '../modly/location.js'
import { listModels } from '../modly/models.js'
import { listAdded, duplicateIdWarning } from './ids.js'
import { type InstalledExtension, withLoadState } from './installed.js'
import { textOf } from './manifest.js'
import { errorsOf } from './reload.js'
import { openExtensionsDir } from './store/hold.js'
import { describeSource, readReceipt } from './store/receipt.js'
import { listBackups, slotOf } from './store/slot.js'

/** Undefined where Modly cannot say. Being down is no news, but any other failure is. */
async function loadedModelIds(context: Context): Promise<string[] | undefined> {
  try {
    return (await listModels(context)).map(({ id }) => id)
  } catch (error) {
    if (!(error instanceof ModlyError) || context.signal.aborted) throw error
    if (error.kind !== 'BACKEND_UNAVAILABLE') context.warn({ code: error.code, message: error.message })
    return undefined
  }
}

async function describe(context: Context, extensionsDir: string, extension: InstalledExtension) {
  const { id, path, isLinked, manifest, state, problem } = extension
  const receipt = isLinked
    ? undefined
    : await readReceipt(context, path).catch(ignoring("reading an extension's receipt"))
  const { source, ref, commit } = describeSource(receipt?.source)
  return {
    id,
    name: manifest?.name ?? id,
    version: manifest?.version ?? null,
    type: manifest?.type ?? null,
    nodes: manifest?.nodes.map(({ fullId }) => fullId) ?? [],
    source: isLinked ? resolve(extensionsDir, await readlink(path)) : (source ?? manifest?.source ?? null),
    ref,
    commit,
    state,
    problem,
    path,
    linked: isLinked,
    canRollBack: (await listBackups(slotOf(extensionsDir, basename(path)))).length > 0,
  }
}

export type ListedExtension = Awaited<ReturnType<typeof listExtensions>>['extensions'][number]

async function openOrWarn(context: Context, given: string | undefined): Promise<string | null> {
  try {
    return (await openExtensionsDir(context, given)).extensionsDir
  } catch (error) {
    if (given !== undefined || !isError(error, 'EXTENSIONS_DIR_UNRESOLVABLE')) throw error
    context.warn({ code: error.code, message: `${error.message} ${error.hint}` })
    return null
  }
}

const extensionOf = (modelId: string) => modelId.split('/')[0] ?? modelId

function failedModelIds(errors: object | undefined): string[] {
  if (!Array.isArray(errors)) return Object.keys(errors ?? {})
  return errors.flatMap((error: unknown) => (isObject(error) && textOf(error.id)) || [])
}

/** The model extensions of a Modly elsewhere, as far as its lists of models and of load errors show them. */
async function listExtensionsElsewhere(context: Context) {
  const [models, report] = await Promise.all([listModels(context), ifServed(fetchExtensionErrors(context))])
  const modelIds = [...new Set([...models.map(({ id }) => id), ...failedModelIds(report?.errors)])]
  return [...new Set(modelIds.map(extensionOf))].sort().map((id) => {
    const [failure] = errorsOf(id, report?.errors)
    return {
      id,
      name: id,
      version: textOf(models.find((model) => extensionOf(model.id) === id)?.version) ?? null,
      type: 'model' as const,
      nodes: modelIds.filter((modelId) => extensionOf(modelId) === id),
      source: null,
      ref: null,
      commit: null,
      state: failure ? ('not-loaded' as const) : ('ready' as const),
      problem: failure ? `Modly could not load ${failure.id}: ${errorLine(failure.message)}` : null,
      path: null,
      linked: false,
      canRollBack: false,
      elsewhere: true,
    }
  })
}

/** What can run with a Modly elsewhere: its models, and the processes of this machine. */
async function listBothMachines(context: Context) {
  const { extensionsDir } = await readModlyApp(context.settings)
  const [models, added] = await Promise.all([
    listExtensionsElsewhere(context),
    listAdded(context, extensionsDir),
  ])
  const processes = added.filter(({ manifest }) => manifest?.type === 'process')
  context.warn({
    code: 'MODLY_ELSEWHERE',
    message:
      'Modly is on another machine. Its model extensions are listed as its API shows them, and any processes are those of this machine. For the rest, run this where Modly is.',
  })
  const here = await Promise.all(processes.map((extension) => describe(context, extensionsDir, extension)))
  return { extensions: [...models, ...here], extensionsDir: null, loadChecked: true }
}

/** `ext list`: the extensions that were added to Modly. A running Modly is asked which of them it has loaded. */
export async function listExtensions(context: Context, given: string | undefined) {
  if (given === undefined && (await isModlyElsewhere(context))) return listBothMachines(context)
  const extensionsDir = await openOrWarn(context, given)
  if (!extensionsDir) return { extensions: [], extensionsDir, loadChecked: false }
  const [added, modelIds] = await Promise.all([listAdded(context, extensionsDir), loadedModelIds(context)])
  for (const extension of added) {
    const { id, path } = extension
    const isDuplicate = basename(path) !== id && added.some((other) => other.id === id && other.path !== path)
    if (isDuplicate) context.warn(duplicateIdWarning(extension))
  }
  const judged = modelIds ? added.map((extension) => withLoadState(extension, modelIds)) : added
  const extensions = await Promise.all(judged.map((extension) => describe(context, extensionsDir, extension)))
  return { extensions, extensionsDir, loadChecked: modelIds !== undefined }
}
