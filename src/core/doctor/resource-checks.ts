import { readdir, statfs } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../base/context.js'
import { type ExtensionNode, type Manifest, textOf } from '../extensions/manifest.js'
import { exists, ifPresent, listFolder, nearestExisting } from '../base/system/files.js'
import { hasAmdGpu, measureGpu } from '../base/system/gpu.js'
import { commandLine, count, formatBytes } from '../base/text/format.js'
import { type Check, fail, pass, type Survey, warn } from './check.js'

const GB = 1024 ** 3
/** An extension with torch and its weights takes about this much. */
const COMFORTABLE_BYTES = 10 * GB
const LEAST_BYTES = 0.1 * GB
/** A card sold as 8 GB reports a little less. */
const VRAM_SLACK_GB = 0.5

interface ModelNeeds {
  id: string
  vramGb: number
  repo: string | null
  isDownloaded: boolean
  /** False where the manifest names no weights. Modly still calls such a model not downloaded. */
  hasWeights: boolean
}

async function needsOnDisk(modelsDir: string, manifest: Manifest, { fullId: id, raw }: ExtensionNode) {
  const [repo, proof, folder] = [textOf(raw.hf_repo), textOf(raw.download_check), join(modelsDir, id)]
  const isDownloaded = proof ? await exists(join(folder, proof)) : (await listFolder(folder)).length > 0
  return { id, vramGb: Number(manifest.raw.vram_gb), repo, isDownloaded, hasWeights: Boolean(repo ?? proof) }
}

/** The models as Modly lists them, and those that only the disk knows of. */
async function modelNeeds({ app, models = [], extensions }: Survey): Promise<ModelNeeds[]> {
  const needs = new Map<string, ModelNeeds>()
  for (const { manifest } of extensions) {
    if (manifest?.type !== 'model') continue
    for (const node of manifest.nodes)
      needs.set(node.fullId, await needsOnDisk(app.modelsDir, manifest, node))
  }
  for (const { id, vram_gb: vram, hf_repo: repo, downloaded } of models) {
    const hasWeights = needs.get(id)?.hasWeights ?? true
    needs.set(id, {
      id,
      vramGb: Number(vram),
      repo: textOf(repo),
      isDownloaded: downloaded !== false,
      hasWeights,
    })
  }
  return [...needs.values()]
}

export async function checkGpu(context: Context, survey: Survey): Promise<Check[]> {
  if (!survey.isLocal) return [pass('gpu', 'Modly is on another machine, so its GPU was not checked.')]
  const hungry = (await modelNeeds(survey)).filter(({ vramGb }) => vramGb > 0)
  const gpu = await measureGpu(context)
  if (!gpu) {
    if (await hasAmdGpu(context)) return [pass('gpu', 'There is an AMD GPU. Its memory was not measured.')]
    if (hungry.length === 0) return [pass('gpu', 'No GPU was found, and no installed model asks for one.')]
    const wants = hungry.map(({ id, vramGb }) => `${id} (${vramGb} GB)`).join(', ')
    const fix =
      'With an NVIDIA card, install its driver until `nvidia-smi` works. builtin/inflate needs no GPU.'
    return [warn('gpu', `No GPU was found, and these models ask for one: ${wants}.`, fix)]
  }
  const tooLarge = hungry.filter(({ vramGb }) => vramGb > gpu.vramGb + VRAM_SLACK_GB)
  const card = `${gpu.name} has ${gpu.vramGb} GB`
  if (tooLarge.length === 0) return [pass('gpu', `${card}, and no installed model asks for more.`)]
  const wants = tooLarge.map(({ id, vramGb }) => `${id} (${vramGb} GB)`).join(', ')
  const fix = 'Use a smaller model, or lower the resolution among its params (`modly model params <id>`).'
  return [warn('gpu', `${card}, and these models ask for more: ${wants}.`, fix)]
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
  return [judgeFreeSpace(folder, bytes)]
}

/** Modly calls a model downloaded as soon as one file is there. */
async function isPartlyDownloaded(folder: string): Promise<boolean> {
  return ((await ifPresent(readdir(folder, { recursive: true }))) ?? []).some((name) =>
    name.endsWith('.part'),
  )
}

export async function checkWeights({ settings }: Context, survey: Survey): Promise<Check[]> {
  const needs = await modelNeeds(survey)
  const checks: Check[] = []
  for (const { id, repo, isDownloaded } of needs.filter(({ hasWeights }) => hasWeights)) {
    const folder = join(survey.app.modelsDir, id)
    const fix = repo
      ? `Run \`${commandLine(['modly', 'model', 'download', id], settings.platform)}\`.`
      : `Its manifest names no repository. Put the weights in ${folder}, unless its README says that it fetches them itself.`
    if (!isDownloaded) checks.push(warn(`weights:${id}`, `The weights of ${id} are missing.`, fix))
    else if (survey.isLocal && (await isPartlyDownloaded(folder))) {
      checks.push(warn(`weights:${id}`, `The download of the weights of ${id} has not finished.`, fix))
    }
  }
  return checks.length > 0
    ? checks
    : [pass('weights', `No weights are missing (${count(needs.length, 'model')}).`)]
}
