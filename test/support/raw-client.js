import { picture, tagOf } from './probe.js'
import { until } from './sandbox.js'

/** Plain HTTP to a Modly, with none of this package's guards: as Modly's own window talks to it. */
export function rawClient(url) {
  async function send(method, path, { query, json, body } = {}) {
    const response = await fetch(`${url}${path}${query ? `?${new URLSearchParams(query)}` : ''}`, {
      method,
      headers: { connection: 'close', ...(json && { 'content-type': 'application/json' }) },
      body: json ? JSON.stringify(json) : body,
    })
    const contentType = response.headers.get('content-type')
    const bytes = Buffer.from(await response.arrayBuffer())
    const parsed = contentType?.startsWith('application/json') ? JSON.parse(bytes) : undefined
    return { status: response.status, contentType, bytes, json: parsed }
  }

  function upload(path, fields, imageType = 'image/png') {
    const body = new FormData()
    body.set('image', new Blob([picture()], { type: imageType }), 'picture.png')
    for (const [name, value] of Object.entries(fields)) body.set(name, value)
    return send('POST', path, { body })
  }

  const get = (path, query) => send('GET', path, { query })
  const post = (path, options) => send('POST', path, options)
  const put = (path, options) => send('PUT', path, options)
  const status = async (id) => (await get(`/workflow-runs/${id}`)).json

  async function submit(params = {}, modelId = 'probe/generate') {
    const fields = { model_id: modelId, params: JSON.stringify(params) }
    return (await upload('/workflow-runs/from-image', fields)).json.run_id
  }

  const reaches = (id, isReached) => until(async () => [await status(id)].find(isReached))
  const finished = (id) => reaches(id, (run) => !['pending', 'running'].includes(run.status))

  return {
    get,
    post,
    put,
    upload,
    submit,
    status,
    reaches,
    finished,
    /** Waits until the model's worker has taken the run. */
    sampling: (id) => reaches(id, (run) => run.step === 'Sampling'),
    generate: async (params, modelId) => finished(await submit(params, modelId)),
    /** After unloading alone, 0.3.6 fails the model's next two runs. */
    stopWorkers: () => post('/model/unload-all').then(() => post('/extensions/reload')),
    tagAt: async (outputUrl) => tagOf((await get(outputUrl)).bytes),
  }
}
