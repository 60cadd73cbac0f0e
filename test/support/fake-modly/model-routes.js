import { mkdirSync } from 'node:fs'

import { crash, refusal, requireFields } from './replies.js'

export function modelRoutes({ registry, worker, paths }) {
  return {
    'GET /model/all': () => registry.all(),

    'GET /model/status'() {
      if (!registry.activeId) return crash()
      const { id, name, downloaded, loaded } = registry.describe(registry.activeId)
      return { id, name, downloaded, loaded }
    },

    'GET /model/params'({ query }) {
      const model = registry.models.get(query.model_id || registry.activeId)
      if (!model) return refusal(404, `Unknown model ID: ${query.model_id ?? 'None'}`)
      return model.params_schema ?? []
    },

    'POST /model/switch'({ query }) {
      requireFields('query', query, 'model_id')
      registry.switchTo(query.model_id)
      return { active: query.model_id }
    },

    'POST /model/unload-all'() {
      worker.kill()
      return { unloaded: true }
    },

    'GET /extensions/errors': () => registry.errors,

    async 'POST /extensions/reload'() {
      await registry.reload()
      return { reloaded: true, models: [...registry.models.keys()], errors: registry.errors }
    },

    'GET /settings/paths': () => paths,

    // Only this route and `/workspace/` follow the change. The others keep the folders of the start.
    'POST /settings/paths'({ json }) {
      if (json?.models_dir) worker.kill()
      for (const key of Object.keys(paths).filter((name) => json?.[name])) {
        try {
          mkdirSync(json[key], { recursive: true })
        } catch {
          return crash()
        }
        paths[key] = json[key]
      }
      return paths
    },
  }
}
