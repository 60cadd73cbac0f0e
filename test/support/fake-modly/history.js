import { randomUUID } from 'node:crypto'

import { refusal, requireFields } from './replies.js'

const MOST_KEPT = 500
const now = () => Date.now() / 1000

export const isUnfinished = ({ status }) => status === 'pending' || status === 'running'

/** Modly 0.5's record of every client's runs, which outlasts a restart. */
export class History {
  /** Oldest first. A generation's `job` is its live state. */
  #entries = new Map()

  save(fields, job) {
    const blank = { model_id: null, workflow_name: null, parent_run_id: null, error: null, output_path: null }
    const record = { ...blank, params: {}, steps: [], created_at: now(), ended_at: null, ...fields }
    this.#entries.set(record.id, { record, job })
    if (this.#entries.size > MOST_KEPT) this.#entries.delete(this.#entries.keys().next().value)
    return record
  }

  get(id) {
    const { record, job } = this.#entries.get(id) ?? {}
    if (!job) return record
    const output_path = job.output_url?.slice('/workspace/'.length) ?? null
    return { ...record, status: job.status, error: job.error, output_path }
  }

  /** Newest first. */
  all() {
    return [...this.#entries.keys()].map((id) => this.get(id)).reverse()
  }

  /** What the next backend makes of the file that this one leaves. */
  close() {
    for (const record of this.all())
      this.save(isUnfinished(record) ? { ...record, status: 'interrupted' } : record)
  }

  /** A workflow of Modly's window. One that waits for the user stays `running`, with its last step ended. */
  addWindowWorkflow({ name = 'Lamp to STL', paused = false } = {}) {
    const step = { name: 'Generate', status: 'running', started_at: now(), ended_at: null }
    const steps = [paused ? { ...step, status: 'done', ended_at: now() } : step]
    const record = this.save({
      id: randomUUID(),
      kind: 'workflow',
      status: 'running',
      workflow_name: name,
      steps,
    })
    return { id: record.id, end: () => this.save({ ...record, status: 'done', ended_at: now() }) }
  }
}

export function historyRoutes({ world: { history } }) {
  return {
    'GET /workflow-runs'({ searchParams, query: { limit = 50, offset = 0 } }) {
      if (limit > 200) throw refusal(422, [{ loc: ['query', 'limit'], msg: 'Input should be at most 200' }])
      const matches = (key, run) => !searchParams.has(key) || searchParams.getAll(key).includes(run[key])
      const runs = history.all().filter((run) => matches('status', run) && matches('kind', run))
      const page = { limit: Number(limit), offset: Number(offset) }
      return { runs: runs.slice(page.offset, page.offset + page.limit), total: runs.length, ...page }
    },

    'PUT /workflow-runs/{run_id}'({ json }, id) {
      requireFields('body', json, 'status')
      if ((history.get(id)?.kind ?? 'workflow') !== 'workflow')
        throw refusal(409, `Run ${id} is not a workflow run`)
      return history.save({ ...json, id, kind: 'workflow' })
    },
  }
}
