import { statfs } from 'node:fs/promises'

import type { Context } from '../base/context.js'
import { hint } from '../base/hint.js'
import { nearestExisting } from '../base/system/files.js'
import { findAmdCard, measureGpu } from '../base/system/gpu.js'
import { count, formatBytes } from '../base/text/format.js'
import { readWeightsCatalog } from '../extensions/weights/catalog.js'
import { downloadCommand, judgeModel } from '../extensions/weights/judge.js'
import { findLostFolders } from '../modly/lost-folders.js'
import { type Check, fail, pass, type Survey, warn } from './check.js'

const GB = 1024 ** 3
/** An extension with torch and its weights takes about this much. */
const COMFORTABLE_BYTES = 10 * GB
const LEAST_BYTES = 0.1 * GB
/** A card sold as 8 GB reports a little less. */
const VRAM_SLACK_GB = 0.5

/** The memory that each model asks for: those that Modly lists, and those that only the disk knows of. */
function memoryNeeds({ models = [], extensions }: Survey): { id: string; vramGb: number }[] {
  const needs = new Map<string, unknown>()
  for (const { manifest } of extensions) {
    if (manifest?.type === 'model')
      for (const { fullId } of manifest.nodes) needs.set(fullId, manifest.raw.vram_gb)
  }
  for (const { id, vram_gb: vram } of models) needs.set(id, vram)
  return [...needs].map(([id, vram]) => ({ id, vramGb: Number(vram) }))
}

export async function checkGpu(context: Context, survey: Survey): Promise<Check[]> {
  if (!survey.isLocal) return []
  const hungry = memoryNeeds(survey).filter(({ vramGb }) => vramGb > 0)
  const gpu = await measureGpu(context)
  if (!gpu) {
    if (await findAmdCard(context)) return [pass('gpu', 'There is an AMD GPU. Its memory was not measured.')]
    if (hungry.length === 0) return [pass('gpu', 'No GPU was found, and no installed model asks for one.')]
    const wants = hungry.map(({ id, vramGb }) => `${id} (${vramGb} GB)`).join(', ')
    const fix =
      'With an NVIDIA card, install its driver until `nvidia-smi` works. builtin/inflate needs no GPU.'
    return [warn('gpu', `No GPU was found, and these models ask for one: ${wants}.`, fix)]
  }
  const tooLarge = hungry.filter(({ vramGb }) => vramGb > gpu.vramGb + VRAM_SLACK_GB)
  const card = `${gpu.name} has ${gpu.vramGb} GB`
  const [first] = tooLarge
  if (!first) return [pass('gpu', `${card}, and no installed model asks for more.`)]
  const wants = tooLarge.map(({ id, vramGb }) => `${id} (${vramGb} GB)`).join(', ')
  const params = { command: 'model params', args: { modelId: first.id } }
  const fix = hint`Use a smaller model, or lower the resolution among its params (${params}).`
  return [warn('gpu', `${card}, and these models ask for more: ${wants}.`, fix)]
}

export async function checkFolders(_context: Context, { app, isLocal }: Survey): Promise<Check[]> {
  const lost = isLocal ? await findLostFolders(app) : undefined
  return lost ? [fail('folders', lost.message, lost.fix)] : []
}

export function judgeFreeSpace(folder: string, bytes: number): Check {
  const message = `The disk of ${folder} has ${formatBytes(bytes)} free.`
  if (bytes >= COMFORTABLE_BYTES) return pass('disk', message)
  const fix =
    "Free some space, or move Modly's folders in its settings. An extension with its weights often takes 10 GB."
  return (bytes < LEAST_BYTES ? fail : warn)('disk', message, fix)
}

/** Judges the fullest of the disks that Modly and this tool write to. */
export async function checkDisk({ settings }: Context, { app, isLocal }: Survey): Promise<Check[]> {
  const folders = [
    ...(isLocal ? [app.modelsDir, app.extensionsDir, app.workspaceDir] : []),
    settings.stateDir,
  ]
  const disks = await Promise.all(
    folders.map(async (folder) => {
      const { bavail, bsize } = await statfs(await nearestExisting(folder))
      return { folder, bytes: bavail * bsize }
    }),
  )
  const { folder, bytes } = disks.reduce((fullest, disk) => (disk.bytes < fullest.bytes ? disk : fullest))
  if (isLocal) return [judgeFreeSpace(folder, bytes)]
  const message = `This machine, which keeps run records and downloads, has ${formatBytes(bytes)} free in ${folder}.`
  return [bytes < LEAST_BYTES ? fail('disk', message, 'Free some space.') : pass('disk', message)]
}

export async function checkWeights(
  context: Context,
  { models: listed, extensions, isLocal }: Survey,
): Promise<Check[]> {
  if (!isLocal && !listed) return []
  const { folder, models } = await readWeightsCatalog(context, listed ?? [], extensions)
  // The check of the folders fails for that.
  if (folder.lost) return []
  const checks: Check[] = []
  for (const model of models) {
    const { problem, fix, variants } = await judgeModel(context, folder, model)
    const unfinished = variants.find(({ state }) => state === 'partial')?.id
    const id = `weights:${model.id}`
    if (problem && fix) checks.push(warn(id, problem, fix))
    else if (unfinished) {
      const message = `The download of the ${unfinished} weights of ${model.id} has not finished.`
      checks.push(warn(id, message, `Run ${downloadCommand(context, model.id, unfinished)}.`))
    }
  }
  return checks.length > 0
    ? checks
    : [
        pass(
          'weights',
          `${isLocal ? 'No weights are missing' : 'Modly reports no missing weights'} (${count(models.length, 'model')}).`,
        ),
      ]
}
