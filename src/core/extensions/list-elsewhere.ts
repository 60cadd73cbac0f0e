import type { Context } from '../base/context.js'
import { errorLine } from '../base/text/format.js'
import { isObject } from '../base/text/json.js'
import { ifServed } from '../modly/api.js'
import { fetchExtensionErrors } from '../modly/extensions.js'
import { listModels } from '../modly/models.js'
import { textOf } from './manifest.js'
import { errorsOf } from './reload.js'

const extensionOf = (modelId: string) => modelId.split('/')[0] ?? modelId

function failedModelIds(errors: object | undefined): string[] {
  if (!Array.isArray(errors)) return Object.keys(errors ?? {})
  return errors.flatMap((error: unknown) => (isObject(error) && textOf(error.id)) || [])
}

/** The model extensions of a Modly elsewhere, as far as its lists of models and of load errors show them. */
export async function listExtensionsElsewhere(context: Context) {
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
