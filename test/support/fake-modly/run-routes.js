import { randomUUID } from 'node:crypto'

import { isObject, tryParseJson } from '../../../dist/core/base/text/json.js'
import { crash, refusal, reply, requireFields } from './replies.js'

const isUnfinished = ({ status }) => status === 'pending' || status === 'running'

function asWorkflowRun({ job_id, ...job }) {
  const scene_candidate =
    job.status === 'done' ? { workspace_path: job.output_url.slice('/workspace/'.length) } : null
  return { run_id: job_id, ...job, scene_candidate }
}

export function runRoutes({ world, registry, worker }) {
  // Jobs and workflow runs are one table, which lives only in memory.
  const jobs = new Map()
  const isFork = Boolean(world.bridge)

  function submit(form) {
    requireFields('body', form, 'image')
    const { image, model_id: modelId = 'sf3d', remesh = 'quad', collection = '' } = form
    if (!image.contentType?.startsWith('image/')) throw refusal(400, 'File must be an image')
    if (!['quad', 'triangle', 'none'].includes(remesh))
      throw refusal(400, "remesh must be 'quad', 'triangle', or 'none'")
    // Modly 0.5 switches when the run's turn comes, so it disturbs no other.
    registry.switchTo(modelId, { unloads: !world.isNewer })
    const given = tryParseJson(form.params ?? '{}') ?? {}
    if (!isObject(given)) throw world.isNewer ? refusal(400, 'params must be a JSON object') : crash()

    const id = randomUUID()
    const params = {
      remesh,
      enable_texture: /^(true|1|yes|on)$/i.test(form.enable_texture),
      texture_resolution: Number(form.texture_resolution ?? 1024),
      ...given,
    }
    const generation = {
      id,
      modelId,
      params,
      image: image.bytes,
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

  function listRuns({ query: { status, kind, limit = 50 } }) {
    const runs = world.generations
      .filter(({ id }) => jobs.has(id))
      .map(({ id, modelId }) => ({ id, kind: 'generation', status: jobs.get(id).status, model_id: modelId }))
      .filter((run) => (status ?? run.status) === run.status && (kind ?? run.kind) === run.kind)
      .reverse()
    return { runs: runs.slice(0, limit), total: runs.length, limit: Number(limit), offset: 0 }
  }

  return {
    ...(world.isNewer && { 'GET /workflow-runs': listRuns }),
    'POST /generate/from-image': ({ form }) => ({ job_id: submit(form) }),
    'GET /generate/status/{job_id}': (_request, id) => find(id, 'Job'),
    'POST /generate/cancel/{job_id}': (_request, id) => cancel(find(id, 'Job')),

    'POST /workflow-runs/from-image'({ form: { image, model_id, params } = {} }) {
      return reply(isFork ? 202 : 200, { run_id: submit({ image, model_id, params }), status: 'pending' })
    },

    'GET /workflow-runs/{run_id}': (_request, id) => asWorkflowRun(find(id, 'Run')),

    'POST /workflow-runs/{run_id}/cancel'(_request, id) {
      const job = find(id, 'Run')
      if (!isFork) return cancel(job)
      if (isUnfinished(job)) cancel(job)
      return { run_id: id, status: job.status }
    },
  }
}
