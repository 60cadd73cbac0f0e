import { randomUUID } from 'node:crypto'

import { isObject, tryParseJson } from '../../../dist/core/base/text/json.js'
import { isUnfinished } from './history.js'
import { crash, refusal, reply, requireFields } from './replies.js'
import { openScene } from './scenes.js'

function asWorkflowRun({ job_id, ...job }) {
  const scene_candidate = job.output_url
    ? { workspace_path: job.output_url.slice('/workspace/'.length) }
    : null
  return { run_id: job_id, ...job, scene_candidate }
}

export function runRoutes({ world, registry, worker }) {
  // Jobs and workflow runs are one table, which lives only in memory. Modly 0.5 also has its history.
  const jobs = new Map()
  const isFork = Boolean(world.bridge)

  function submitPicture(form) {
    requireFields('body', form, 'image')
    const { image, model_id: modelId = 'sf3d', remesh = 'quad', collection = '' } = form
    if (!image.contentType?.startsWith('image/')) throw refusal(400, 'File must be an image')
    if (!['quad', 'triangle', 'none'].includes(remesh))
      throw refusal(400, "remesh must be 'quad', 'triangle', or 'none'")
    const given = tryParseJson(form.params ?? '{}') ?? {}
    if (!isObject(given)) throw world.isNewer ? refusal(400, 'params must be a JSON object') : crash()
    const params = {
      remesh,
      enable_texture: /^(true|1|yes|on)$/i.test(form.enable_texture),
      texture_resolution: Number(form.texture_resolution ?? 1024),
      ...given,
    }
    return submit({ modelId, params, image: image.bytes }, collection)
  }

  function submitScene(json) {
    requireFields('body', json, 'input_kind', 'input_path', 'model_id')
    const { input_kind: kind, input_path: path, model_id: modelId, collection = '', params } = json
    if (registry.models.get(modelId)?.input !== kind)
      throw refusal(400, `Model ${modelId} does not accept ${kind} input`)
    let scene
    try {
      scene = openScene(world.workspaceDir, path)
    } catch (error) {
      throw refusal(400, error.message)
    }
    return submit({ modelId, params: { ...params, scene_manifest_path: scene.manifest }, scene }, collection)
  }

  function submit({ modelId, params, ...input }, collection) {
    // Modly 0.5 switches when the run's turn comes, so it disturbs no other.
    if (world.isNewer) registry.requireKnown(modelId)
    else registry.switchTo(modelId)
    const id = randomUUID()
    const generation = {
      id,
      modelId,
      params,
      ...input,
      startedAt: Date.now(),
      endedAt: undefined,
      overlapped: false,
    }
    const job = { job_id: id, status: 'running', progress: 0, step: null, output_url: null, error: null }
    for (const other of world.generations.filter(({ id }) => jobs.has(id) && isUnfinished(jobs.get(id)))) {
      other.overlapped = generation.overlapped = true
    }
    if (world.isNewer && generation.overlapped) job.status = 'pending'
    jobs.set(id, job)
    world.generations.push(generation)
    if (world.isNewer) world.history.save({ id, kind: 'generation', model_id: modelId, params }, job)
    const variant = world.isNewer && registry.missingVariant(modelId, params)
    if (variant) {
      Object.assign(job, {
        status: 'error',
        error: `The ${variant} weights of ${modelId} are not installed.`,
      })
      generation.endedAt = Date.now()
      return id
    }
    worker.submit({
      job,
      generation,
      model: registry.models.get(modelId),
      onStart: () => (registry.activeId = modelId),
      collection: /^[^/\\:*?"<>|]+$/.exec(collection.trim())?.[0] ?? 'Default',
    })
    return id
  }

  function find(id, noun) {
    if (!jobs.has(id)) throw refusal(404, `${noun} ${id} not found`)
    return jobs.get(id)
  }

  /** In 0.4.1 the worker dies whichever run is named, even a finished one. */
  function cancel(job) {
    if (world.isNewer && !isUnfinished(job)) return { cancelled: false }
    if (isUnfinished(job)) job.status = 'cancelled'
    if (world.isNewer) worker.cancel(job)
    else worker.kill()
    world.generations.find(({ id }) => id === job.job_id).endedAt ??= Date.now()
    return { cancelled: true }
  }

  function recalled(id) {
    const record = world.history.get(id)
    if (!record) throw refusal(404, `Run ${id} not found`)
    const { status, error, output_path: path } = record
    const isDone = status === 'done'
    const output_url = isDone && path ? `/workspace/${path}` : null
    return { job_id: id, status, progress: isDone ? 100 : 0, step: null, output_url, error }
  }

  return {
    ...(world.isNewer && { 'POST /generate/from-artifact': ({ json }) => ({ job_id: submitScene(json) }) }),
    'POST /generate/from-image': ({ form }) => ({ job_id: submitPicture(form) }),
    'GET /generate/status/{job_id}': (_request, id) => find(id, 'Job'),
    'POST /generate/cancel/{job_id}': (_request, id) => cancel(find(id, 'Job')),

    'POST /workflow-runs/from-image'({ form: { image, model_id, params, collection } = {} }) {
      const run_id = submitPicture({ image, model_id, params, ...(world.isNewer && { collection }) })
      return reply(isFork ? 202 : 200, { run_id, status: 'pending' })
    },

    'GET /workflow-runs/{run_id}': (_request, id) => asWorkflowRun(jobs.get(id) ?? recalled(id)),

    'POST /workflow-runs/{run_id}/cancel'(_request, id) {
      const job = find(id, 'Run')
      if (!isFork) return cancel(job)
      if (isUnfinished(job)) cancel(job)
      return { run_id: id, status: job.status }
    },
  }
}
