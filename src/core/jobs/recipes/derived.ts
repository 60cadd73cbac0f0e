import { stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, messageOf } from '../../base/errors.js'
import { variable } from '../../base/settings.js'
import { isFolder, listFolder } from '../../base/system/files.js'
import { sha256 } from '../../base/text/digest.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import { summaryOf } from '../../nodes/inputs.js'
import { type LocalCatalog, readLocalCatalog } from '../../nodes/local-catalog.js'
import { describeModel, manifestOf } from '../../nodes/models/model-node.js'
import { isImageToMesh } from '../../nodes/node.js'
import { parseWorkflow, readWorkflowFile } from '../workflows/read.js'
import { type Recipe, RECIPE_LIMITS } from './recipe.js'
import { type Chain, type ChainProblem, readChain } from './workflow-chain.js'

const FOLDER_VARIABLE = 'MODLY_RECIPE_WORKFLOW_CATALOG_DIR'
export const DERIVED_PREFIX = 'workflow/'

interface Derived extends Chain {
  id: string
  sourceWorkflow: { relativePath: string; name: string; sha256: string; mtimeMs: number; size: number }
}

type Skipped = ChainProblem & { id?: string; relativePath: string }

/** Judged by the manifests on this machine, so that the catalog needs no Modly. */
function whyNotGenerator(id: string, local: LocalCatalog): string | undefined {
  const isProcess = local.processes.some(({ entry }) => entry.id === id)
  if (isProcess) return `${id} is a process, not a model.`
  const node = describeModel({ id }, manifestOf({ id }, local))
  return isImageToMesh(node) ? undefined : `${id} is not an image-to-mesh model. ${summaryOf(node)}`
}

async function readWorkflow(
  folder: string,
  relativePath: string,
  local: LocalCatalog,
): Promise<Derived | Skipped> {
  const path = join(folder, relativePath)
  const bytes = await readWorkflowFile(path)
  const workflow = parseWorkflow(bytes, path)
  const { name } = workflow
  if (!name.startsWith('Recipe ') || !name.slice('Recipe '.length).endsWith(' / Template')) {
    return { relativePath, reason: 'Its name is not of the form "Recipe <anything> / Template".' }
  }
  const id = DERIVED_PREFIX + name.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, '-')
  const chain = readChain(workflow)
  if ('reason' in chain) return { id, relativePath, ...chain }
  const reason = whyNotGenerator(chain.modelId, local)
  if (reason) return { id, relativePath, reason }
  const { mtimeMs, size } = await stat(path)
  return {
    id,
    ...chain,
    sourceWorkflow: { relativePath, name, sha256: sha256(bytes), mtimeMs, size },
  }
}

async function readFolder(context: Context): Promise<{ derived: Derived[]; skipped: Skipped[] }> {
  const { settings, warn } = context
  const found = { derived: [] as Derived[], skipped: [] as Skipped[] }
  const given = variable(settings.env, FOLDER_VARIABLE)
  if (!given) return found
  const folder = resolve(settings.cwd, given)
  if (!(await isFolder(folder)))
    warn({ code: 'NO_RECIPE_FOLDER', message: `${FOLDER_VARIABLE} names no folder: ${folder}.` })

  const local = await readLocalCatalog(context)
  for (const relativePath of (await listFolder(folder)).filter((name) => /\.json$/i.test(name))) {
    const entry = await readWorkflow(folder, relativePath, local).catch((error: unknown): Skipped => ({
      relativePath,
      reason: messageOf(error),
    }))
    const twin = found.derived.find(({ id }) => id === entry.id)?.sourceWorkflow.relativePath
    if ('reason' in entry) found.skipped.push(entry)
    else if (twin) found.skipped.push({ relativePath, reason: `It has the same name as ${twin}.` })
    else found.derived.push(entry)
  }
  return found
}

export async function recipeCatalog(context: Context) {
  const { derived, skipped } = await readFolder(context)
  return {
    recipes: derived.map(({ id, modelId, sourceWorkflow, steps }) => {
      return {
        id,
        kind: 'derived',
        displayName: sourceWorkflow.name,
        modelId,
        sourceWorkflow,
        steps,
        limits: RECIPE_LIMITS,
      }
    }),
    skipped: skipped.map(({ relativePath, reason }) => ({ relativePath, reason })),
  }
}

export async function findDerivedRecipe(context: Context, recipeId: string): Promise<Recipe> {
  const { derived, skipped } = await readFolder(context)
  const found = derived.find(({ id }) => id === recipeId)
  if (found) {
    const { steps, modelId, params, sourceWorkflow } = found
    return { steps, saved: { modelId, params, sha256: sourceWorkflow.sha256 } }
  }
  const unusable = skipped.find(({ id }) => id === recipeId)
  const suggestions = nearMatches(
    recipeId,
    derived.map(({ id }) => id),
  )
  throw invalid(
    unusable
      ? `${unusable.relativePath} is no recipe. ${unusable.reason}`
      : `There is no recipe "${recipeId}".`,
    {
      field: 'recipe',
      reason: unusable?.isStepOrder ? 'invalid_derived_recipe_step_order' : 'unknown_derived_recipe',
      recipe: recipeId,
      hint: `${didYouMean(suggestions)}\`modly recipe catalog\` lists the workflows in ${FOLDER_VARIABLE}.`,
    },
  )
}
