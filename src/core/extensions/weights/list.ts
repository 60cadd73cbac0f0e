import type { Context } from '../../base/context.js'
import { isModlyElsewhere } from '../../modly/location.js'
import { listModels } from '../../modly/models.js'
import { readWeightsCatalog } from './catalog.js'
import { judgeModel } from './judge.js'

/** Modly's models and their weights. Modly calls a model downloaded as soon as one file is there, which is corrected. */
export async function listWithWeights(context: Context) {
  const listed = await listModels(context)
  const { folder, models } = await readWeightsCatalog(context, listed)
  if (folder.lost)
    context.warn({ code: 'FOLDER_MISSING', message: `${folder.lost.message} ${folder.lost.fix}` })
  const weights = await Promise.all(
    models.filter((model) => model.listed).map((model) => judgeModel(context, folder, model)),
  )
  const corrected = listed.map((model) => {
    const state = weights.find(({ modelId }) => modelId === model.id)?.state ?? 'none'
    return state === 'none' ? model : { ...model, downloaded: state === 'present' }
  })
  const elsewhere = (await isModlyElsewhere(context)) && { elsewhere: true as const }
  return { models: corrected, weights, modelsDir: folder.path, ...elsewhere }
}
