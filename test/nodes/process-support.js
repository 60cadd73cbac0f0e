import { mkdir, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'

import { sphereGlb } from '../support/probe.js'

export const OPTIMIZER = 'mesh-optimizer/optimize'
export const EXPORTER = 'mesh-exporter/export'
export const BALL = 'Default/ball ü.glb'
export const BALL_TRIANGLES = 1280

export async function putFile(root, path, content) {
  await mkdir(dirname(join(root, path)), { recursive: true })
  await writeFile(join(root, path), content)
}

export const putBall = (workspaceDir, path = BALL) =>
  putFile(workspaceDir, path, sphereGlb({ subdivisions: 3, tag: 7 }))

export const ownWorkspace = (user) => join(user.stateDir, 'workspace')

/** Installs the process `<id>/run`, whose code is `js` or `py`, where the app would. It gives the folder. */
export async function installProcess(user, id, { js, py, node, folder = 'extensions' }) {
  const dir = join(user.userDataDir, folder, id)
  const entry = py === undefined ? 'processor.js' : 'processor.py'
  const nodes = [{ id: 'run', name: `Run ${id}`, input: 'mesh', output: 'mesh', ...node }]
  await putFile(dir, 'manifest.json', JSON.stringify({ id, type: 'process', entry, nodes }))
  await putFile(dir, entry, py ?? js ?? 'module.exports = () => ({})')
  return dir
}

export function createArgs(processId, { input = BALL, params, flags = [] } = {}) {
  return [
    ...['process-run', 'create', '--process-id', processId],
    ...(input ? ['--workspace-path', input] : []),
    ...(params ? ['--params-json', JSON.stringify(params)] : []),
    ...flags,
  ]
}

/** Starts a process from the shell, and gives the run once it has ended. */
export async function runProcess(user, processId, options) {
  const { run } = await user.data(createArgs(processId, options))
  return (await user.data(['process-run', 'wait', run.runId])).run
}
