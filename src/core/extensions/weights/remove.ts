import { lstat } from 'node:fs/promises'
import { dirname, join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError } from '../../base/errors.js'
import { ifPresent, isInside, removeInside, resolveLinks } from '../../base/system/files.js'
import { commandLine, formatBytes } from '../../base/text/format.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { unloadAllModels } from '../../modly/active-model.js'
import { writeUnfinished } from '../../modly/downloads/unfinished.js'
import { checkHealth } from '../../modly/health.js'
import { mustRunThere } from '../../modly/location.js'
import { type ModelsFolder, refuseIfLost, requireFolderName } from '../../modly/models-folder.js'
import { listModels } from '../../modly/models.js'
import { whileIdle } from '../../runs/busy.js'
import { type KnownModel, readWeightsCatalog, requireVariant, type WeightsCatalog } from './catalog.js'
import { listFiles, totalBytes } from './files.js'
import { selects, SHARED_FOLDER, type Variant } from './layout.js'
import { withWeightsLock } from './lock.js'
import { judgeParts } from './parts.js'

export interface RemoveWeightsRequest {
  modelId: string
  variant?: string | undefined
  yes: boolean
  force: boolean
}

interface Deletion {
  target: string
  /** The variants whose unfinished downloads go with it. */
  variants: (string | undefined)[]
  paths: string[]
  bytes: number
}

interface KeptGroup {
  id: string
  neededBy: string[]
}

/** The weights of an extension that was removed stay, so a folder counts even when no model has its id. */
const FOLDER_ID = new RegExp(`^[^/\\\\]+/(?!${SHARED_FOLDER}$)(${SHARED_FOLDER}/)?[^/\\\\]+$`, 'i')

function requireReachable(context: Context, { path, isReachable }: ModelsFolder, modelId: string): string {
  if (path && isReachable) return path
  const otherWay = path ? `Or delete ${modelId} in ${path} there.` : ''
  throw mustRunThere(context, 'its API cannot delete weights', otherWay).with({
    details: { field: 'modelId' },
  })
}

async function wholeFolder(root: string, target: string, variants: Variant[] = []): Promise<Deletion[]> {
  const path = join(root, target)
  const stats = await ifPresent(lstat(path))
  if (!stats || stats.isFile()) return []
  const bytes = stats.isDirectory() ? totalBytes(await listFiles(path)) : 0
  return [{ target, variants: [undefined, ...variants.map(({ id }) => id)], paths: [path], bytes }]
}

async function filesOfVariant(
  root: string,
  { id: target, layout }: KnownModel,
  variant: Variant,
): Promise<Deletion[]> {
  const others = layout.variants.filter((other) => other !== variant)
  const files = (await listFiles(join(root, target))).filter(
    ({ path }) => selects(variant, path) && !others.some((other) => selects(other, path)),
  )
  const paths = files.map(({ path }) => join(root, target, path))
  return files.length > 0 ? [{ target, variants: [variant.id], paths, bytes: totalBytes(files) }] : []
}

/** A node needs a group unless weights of its own are missing too, so that it could not run anyway. */
async function usersOf(context: Context, folder: ModelsFolder, group: string, others: KnownModel[]) {
  const users: string[] = []
  for (const other of others.filter(({ layout }) => layout.groups.some(({ target }) => target === group))) {
    const own = (await judgeParts(context, folder, other)).filter(({ target }) => target === other.id)
    if (own.length === 0 || own.some(({ state }) => state !== 'missing')) users.push(other.id)
  }
  return users
}

async function planRemoval(
  context: Context,
  root: string,
  { folder, models }: WeightsCatalog,
  { modelId, variant }: RemoveWeightsRequest,
): Promise<{ deletions: Deletion[]; kept: KeptGroup[] }> {
  const model = models.find(({ id }) => id === modelId)
  if (!model) {
    const deletions = !variant && FOLDER_ID.test(modelId) ? await wholeFolder(root, modelId) : []
    if (deletions.length > 0) return { deletions, kept: [] }
    const suggestions = nearMatches(
      modelId,
      models.map(({ id }) => id),
    )
    throw new ModlyError('NOT_FOUND', `There is no model "${modelId}" with weights in ${root}.`, {
      hint: `${didYouMean(suggestions)}\`modly model list\` gives the exact ids.`,
      details: { modelId, suggestions },
    })
  }
  if (variant)
    return { deletions: await filesOfVariant(root, model, requireVariant(model, variant)), kept: [] }

  const deletions = await wholeFolder(root, modelId, model.layout.variants)
  const kept: KeptGroup[] = []
  for (const { target } of model.layout.groups) {
    const group = await wholeFolder(root, target)
    const neededBy = await usersOf(
      context,
      folder,
      target,
      models.filter((other) => other !== model),
    )
    if (neededBy.length === 0) deletions.push(...group)
    else if (group.length > 0) kept.push({ id: target, neededBy })
  }
  return { deletions, kept }
}

async function refuseLinkedFolders(root: string, paths: string[]): Promise<void> {
  const realRoot = await resolveLinks(root)
  for (const parent of new Set(paths.map((path) => dirname(path)))) {
    const real = await resolveLinks(parent)
    if (real === realRoot || isInside(realRoot, real)) continue
    throw invalid(`${parent} leads through a link to ${real}, outside Modly's models folder.`, {
      field: 'modelId',
      reason: 'path_traversal',
      hint: 'Nothing was deleted. Delete the files there yourself, if no other program uses them.',
    })
  }
}

async function askToDelete({ terminal, settings }: Context, request: RemoveWeightsRequest, what: string) {
  if (await terminal?.confirm?.(`Delete ${what}?`)) return
  const { modelId, variant } = request
  const words = ['modly', 'model', 'remove', modelId, ...(variant ? ['--variant', variant] : []), '--yes']
  throw invalid(`Nothing was removed, because that would delete ${what}, and you have not agreed.`, {
    field: 'yes',
    reason: 'confirmation_required',
    hint: `Run \`${commandLine(words, settings.platform)}\`.`,
  })
}

/** `model remove`. It works with Modly down, and is refused during a run. */
export async function removeWeights(context: Context, request: RemoveWeightsRequest) {
  const modelId = requireFolderName(request.modelId)
  const isUp = (await checkHealth(context)).state === 'up'
  const catalog = await readWeightsCatalog(context, isUp ? await listModels(context) : [])
  refuseIfLost(catalog.folder)
  const root = requireReachable(context, catalog.folder, modelId)
  const { deletions, kept } = await planRemoval(context, root, catalog, request)
  const paths = deletions.flatMap((deletion) => deletion.paths)
  const freedBytes = deletions.reduce((sum, { bytes }) => sum + bytes, 0)
  const result = { modelId, variant: request.variant ?? null, removed: paths, freedBytes, kept }
  if (paths.length === 0) return result
  await refuseLinkedFolders(root, paths)
  if (!request.yes) await askToDelete(context, request, `${paths.join(', ')} (${formatBytes(freedBytes)})`)

  const remove = async (deletion: Deletion) => {
    // A loaded model holds its files open: Windows cannot delete them, and elsewhere no space is freed.
    const extension = modelId.split('/')[0]
    const loaded = isUp ? (await listModels(context)).filter((model) => model.loaded === true) : []
    if (loaded.some(({ id }) => id.split('/')[0] === extension)) await unloadAllModels(context)
    for (const path of deletion.paths) await removeInside(root, path)
    for (const variant of deletion.variants)
      await writeUnfinished(context, catalog.folder, { target: deletion.target, variant }, new Map())
  }
  for (const deletion of deletions) {
    await withWeightsLock(context, catalog.folder, deletion.target, () =>
      isUp ? whileIdle(context, { force: request.force }, () => remove(deletion)) : remove(deletion),
    )
  }
  return result
}
