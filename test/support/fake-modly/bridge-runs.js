import { randomUUID } from 'node:crypto'
import { rm } from 'node:fs/promises'
import { join, posix } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { isObject } from '../../../dist/core/base/text/json.js'
import { listProcesses } from './bridge-capabilities.js'
import { bridgeError, relativePath } from './bridge-replies.js'
import { convert } from './convert.js'
import { reply } from './replies.js'

let lastStamp = 0
const stamp = () => (lastStamp = Math.max(Date.now(), lastStamp + 1))
const now = () => new Date().toISOString()

/** Each gives the workspace path of its result. */
const PROCESSES = {
  async 'mesh-optimizer/optimize'(workspaceDir, input, { target_faces: faces = 10_000 }) {
    const path = `Workflows/mesh-optimizer-${stamp()}.glb`
    const request = { file: join(workspaceDir, input), out: join(workspaceDir, path), format: 'glb' }
    if ((await convert(request)).triangles > faces) return convert({ ...request, faces }).then(() => path)
    await rm(request.out)
    return input
  },

  async 'mesh-exporter/export'(workspaceDir, input, { export_format: format = 'glb', output_path: folder }) {
    const path = posix.join(folder?.trim() || 'Exports', `export-${stamp()}.${format}`)
    await convert({ file: join(workspaceDir, input), out: join(workspaceDir, path), format })
    return path
  },
}

async function checkRequest(world, { process_id: processId, workspace_path: given, params }) {
  const workspacePath = relativePath(given)
  if (!workspacePath)
    throw bridgeError(400, 'INVALID_WORKSPACE_PATH', 'workspace_path must be relative.', 'workspace_path')
  const folder = params?.output_path
  const isUnset = folder === undefined || folder?.trim?.() === ''
  if (!isUnset && !relativePath(folder))
    throw bridgeError(400, 'INVALID_OUTPUT_PATH', 'output_path must be relative.', 'output_path')
  if (!world.registry) throw bridgeError(503, 'BACKEND_NOT_READY', 'The backend is not ready.')
  if (typeof processId !== 'string')
    throw bridgeError(500, 'PROCESS_EXECUTION_FAILED', 'process_id is not a string.')
  if (!(await listProcesses(world)).some(({ id }) => id === processId)) {
    throw bridgeError(404, 'PROCESS_NOT_FOUND', `There is no process ${processId}.`, 'process_id')
  }
  if (!PROCESSES[processId])
    throw bridgeError(400, 'PROCESS_UNSUPPORTED', `${processId} cannot run here.`, 'process_id')
  return { processId, workspacePath, params: isObject(params) ? params : {} }
}

async function outcomeOf({ workspaceDir }, { processId, workspacePath, params }) {
  try {
    if (!/\.(glb|gltf)$/i.test(workspacePath)) throw new Error(`${workspacePath} is not glTF.`)
    const path = await PROCESSES[processId](workspaceDir, workspacePath, params)
    const output = {
      workspace_path: path,
      output_url: `/workspace/${path}`,
      display_name: posix.basename(path),
      format: posix.extname(path).slice(1),
    }
    return { status: 'succeeded', progress: 100, step: 'Done', output }
  } catch ({ message }) {
    return { status: 'failed', error: { code: 'PROCESS_EXECUTION_FAILED', message, retryable: false } }
  }
}

export function bridgeRuns(world) {
  const runs = new Map()
  const writing = []
  let isClosed = false

  const update = (run, changes) => Object.assign(run, changes, { updated_at: now() })
  const end = (run, outcome) => update(run, { ...outcome, cancelable: false, finished_at: now() })

  async function perform(run, request) {
    await sleep(world.generationMs, undefined, { ref: false })
    await world.gate.pass()
    if (isClosed || run.status !== 'running') return
    const work = outcomeOf(world, request)
    writing.push(work)
    const outcome = await work
    if (run.status === 'running') end(run, outcome)
  }

  function find(id) {
    if (!runs.has(id)) throw bridgeError(404, 'RUN_NOT_FOUND', `There is no run ${id}.`)
    return runs.get(id)
  }

  const routes = {
    async 'POST /process-runs'({ json = {} }) {
      const request = await checkRequest(world, json)
      const id = randomUUID()
      const run = {
        ...{
          run_id: id,
          process_id: request.processId,
          status: 'running',
          progress: 10,
          step: 'Reading mesh',
        },
        ...{ output: null, error: null, cancelable: true },
        ...{ created_at: now(), updated_at: now(), started_at: now(), finished_at: null },
      }
      runs.set(id, run)
      world.processRuns.push({ id, ...request })
      void perform(run, request)
      return reply(201, { run_id: id, run })
    },

    'GET /process-runs/{id}': (_request, id) => ({ run_id: id, run: find(id) }),

    // The answer says `cancel_requested`, and only a later poll says `canceled`.
    'POST /process-runs/{id}/cancel'(_request, id) {
      const run = find(id)
      if (run.cancelable) {
        update(run, { status: 'cancel_requested', cancelable: false })
        setImmediate(() => end(run, { status: 'canceled' }))
      }
      return reply(200, { run_id: id, run })
    },
  }

  function close() {
    isClosed = true
    return Promise.all(writing)
  }

  return { routes, close }
}
