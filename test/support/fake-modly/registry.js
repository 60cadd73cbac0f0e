import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'

import { probeManifest } from '../probe.js'
import { crash, refusal } from './replies.js'
import { modelsOf, scanExtensions } from './scan.js'

export const PROBE_MODELS = modelsOf(probeManifest)

/** The models that the backend has, and which of them is active. */
export class Registry {
  models = new Map()
  errors = {}
  activeId
  #world
  #worker

  constructor(world, worker) {
    this.#world = world
    this.#worker = worker
  }

  async reload() {
    this.#worker.unload()
    const { models, errors } = await scanExtensions(this.#world.extensionsDir)
    const given = this.#world.models.map((model) => ({ downloaded: true, ...model }))
    this.models = new Map([...given, ...models].map((model) => [model.id, model]))
    this.errors = errors
    if (!this.models.has(this.activeId)) [this.activeId] = this.models.keys()
  }

  requireKnown(id) {
    if (this.models.has(id)) return
    const available = [...this.models.keys()].map((known) => `'${known}'`).join(', ')
    throw refusal(400, `Unknown model ID: '${id}'. Available: [${available}]`)
  }

  switchTo(id) {
    this.requireKnown(id)
    if (id !== this.activeId) this.#worker.unload()
    this.activeId = id
  }

  /** An entry of `/model/all`. */
  describe(id) {
    const model = this.models.get(id)
    return {
      id,
      name: model.name ?? id,
      description: model.description ?? '',
      version: model.version ?? '',
      vram_gb: model.vram_gb ?? 0,
      hf_repo: model.hf_repo ?? '',
      tags: model.tags ?? [],
      downloaded: model.downloaded || this.#hasWeights(model),
      loaded: this.#worker.loadedId === id,
      active: this.activeId === id,
    }
  }

  all() {
    return [...this.models.keys()].map((id) => this.describe(id))
  }

  /** The variant that a run's params pick, if its files are not there. */
  missingVariant(id, params) {
    const { param, options = [], default: usual = options[0]?.id } = this.models.get(id).weight_variants ?? {}
    const chosen = options.find((option) => option.id === String(params[param] ?? usual))
    return chosen?.checks.some((check) => !existsSync(join(this.#world.modelsDir, id, check)))
      ? chosen.id
      : undefined
  }

  #hasWeights({ id, download_check: check, sourceChecks = [] }) {
    if (this.#world.isNewer && sourceChecks.length > 0)
      return sourceChecks.every((path) => existsSync(join(this.#world.modelsDir, path)))
    if (check && typeof check !== 'string') throw crash()
    const folder = join(this.#world.modelsDir, id)
    return check ? existsSync(join(folder, check)) : existsSync(folder) && readdirSync(folder).length > 0
  }
}
