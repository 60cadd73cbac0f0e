import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { commandLine } from '../../base/text/format.js'
import type { JsonObject } from '../../base/text/json.js'
import { fetchDownloadAbilities } from '../../modly/downloads/abilities.js'
import { checkHealth } from '../../modly/health.js'
import type { ModelsFolder } from '../../modly/models-folder.js'
import { listModels } from '../../modly/models.js'
import { textOf } from '../manifest.js'
import { type KnownModel, readWeightsCatalog } from './catalog.js'
import { measureTargets } from './files.js'
import { hasDownloads } from './layout.js'
import { judgeParts, type Part } from './parts.js'
import { findUnsupported } from './too-old.js'

const stateShape = z.enum(['present', 'partial', 'missing'])

export const weightsShape = z.object({
  modelId: z.string(),
  /** `none` where the manifest names no weights. */
  state: z.enum([...stateShape.options, 'none']),
  /** On Modly's machine. */
  folder: z.string().nullable(),
  /** With the shared groups that the model uses. Null where the folder is out of reach. */
  bytes: z.number().nullable(),
  /** The variant that was judged, and then every variant. */
  variant: z.string().nullable(),
  variants: z.array(z.object({ id: z.string(), state: stateShape })),
  /** What is wrong and what to do, as sentences. */
  problem: z.string().nullable(),
  fix: z.string().nullable(),
  /** True where a run would fail. A plain `hf_repo` that is missing may be fetched during the first run. */
  blocksRun: z.boolean(),
})

export type Weights = z.infer<typeof weightsShape>

export function downloadCommand({ settings }: Context, modelId: string, variant?: string | null): string {
  const words = ['modly', 'model', 'download', modelId, ...(variant ? ['--variant', variant] : [])]
  return `\`${commandLine(words, settings.platform)}\``
}

/** For a run, the variant that its params pick. Otherwise one that is there, so that any will do. */
function variantToJudge({ layout }: KnownModel, parts: Part[], params: JsonObject | undefined) {
  const { variantParam, defaultVariant } = layout
  if (params) return textOf(params[variantParam ?? '']) ?? defaultVariant?.id
  for (const state of ['present', 'partial']) {
    const ids = parts.flatMap((part) => (part.state === state && part.variant) || [])
    if (ids.length > 0) return ids.find((id) => id === defaultVariant?.id) ?? ids[0]
  }
  return defaultVariant?.id
}

function describeProblem(modelId: string, { state, variant, target, file }: Part): string {
  const which = variant ? `${variant} ` : target === modelId ? '' : 'shared '
  const subject = `${which}weights of ${modelId}`
  if (state === 'missing') return `The ${subject} are missing.`
  return `The download of the ${subject} has not finished${file ? `: ${file} is not whole` : ''}.`
}

function describeFix(context: Context, { id, layout }: KnownModel, fault: Part, weights: Weights): string {
  if (!hasDownloads(layout)) {
    return `Its manifest names no repository. Put the weights in ${weights.folder ?? 'its folder'}, unless its README says that it fetches them itself.`
  }
  const download = `Run ${downloadCommand(context, id, weights.variant)}`
  const other = fault.variant && weights.variants.find(({ state }) => state === 'present')
  return other && layout.variantParam
    ? `${download}, or use the variant that is there with --param ${layout.variantParam}=${other.id}.`
    : `${download}.`
}

/** Judges a model's weights by its manifest's checks and by unfinished files: for a run with `params`, or for any run. */
export async function judgeModel(
  context: Context,
  folder: ModelsFolder,
  model: KnownModel,
  params?: JsonObject,
): Promise<Weights> {
  const parts = await judgeParts(context, folder, model)
  const chosen = variantToJudge(model, parts, params)
  const needed = parts.filter(({ variant }) => !variant || variant === chosen)
  const faults = needed.filter(({ state }) => state !== 'present')
  const fault = faults.find(({ state }) => state === 'partial') ?? faults.at(-1)
  const weights: Weights = {
    modelId: model.id,
    state: fault?.state ?? (parts.length > 0 ? 'present' : 'none'),
    folder: folder.path && join(folder.path, model.id),
    bytes: await measureTargets(folder, [model.id, ...model.layout.groups.map(({ target }) => target)]),
    variant: needed.find(({ variant }) => variant)?.variant ?? null,
    variants: folder.isReachable ? parts.flatMap(({ variant: id, state }) => (id ? { id, state } : [])) : [],
    problem: fault ? describeProblem(model.id, fault) : null,
    fix: null,
    blocksRun: folder.isReachable && faults.some((part) => part.mustBeDownloaded || part.state === 'partial'),
  }
  if (!fault) return weights
  if (folder.lost) return { ...weights, problem: folder.lost.message, fix: folder.lost.fix, blocksRun: true }
  const unsupported =
    fault.mustBeDownloaded &&
    model.listed &&
    findUnsupported(model.layout, await fetchDownloadAbilities(context))
  if (!unsupported) return { ...weights, fix: describeFix(context, model, fault, weights) }
  // On such a Modly only the extension itself can fetch them, and it may keep them where it likes.
  const fix = `Update Modly to ${unsupported.release} or later, which can download ${unsupported.feature}, and run ${downloadCommand(context, model.id, weights.variant)}.`
  return { ...weights, fix, blocksRun: false }
}

/** The weights that a run of one of Modly's models needs, or undefined for a model that is unknown. */
export async function judgeWeights(
  context: Context,
  modelId: string,
  params: JsonObject,
): Promise<Weights | undefined> {
  const listed = (await checkHealth(context)).state === 'up' ? await listModels(context) : []
  const { folder, models } = await readWeightsCatalog(context, listed)
  const model = models.find(({ id }) => id === modelId)
  return model && judgeModel(context, folder, model, params)
}

/** Refuses a run that would fail for its weights, and warns where the run may still fetch them. */
export async function requireWeights(context: Context, modelId: string, params: JsonObject): Promise<void> {
  const weights = await judgeWeights(context, modelId, params)
  if (!weights?.problem || !weights.fix) return
  const { state, variant, folder, problem, fix } = weights
  if (weights.blocksRun)
    throw new ModlyError('WEIGHTS_MISSING', problem, {
      hint: fix,
      details: { modelId, state, variant, folder },
    })
  const message = `${problem} The run may fetch them itself, without showing progress. If it fails: ${fix}`
  context.warn({ code: 'WEIGHTS_MISSING', message })
}
