import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { observeRun } from '../../dist/core/runs/observe.js'
import { waitForRun } from '../../dist/core/runs/wait.js'
import { contextOf } from './context.js'
import { startFakeModly } from './fake-modly.js'
import { picture, tagOf } from './probe.js'
import { createSandbox } from './sandbox.js'

/** A fake Modly, a user with a.png, and the commands that tests of runs repeat. */
export async function setUpRuns(options = {}, env = {}) {
  const modly = await startFakeModly(options)
  const user = await createSandbox({ ...modly.env, ...env })
  await user.write('a.png', picture(1))
  const createArgs = (...args) => [
    'workflow-run',
    'from-image',
    '--image',
    'a.png',
    '--model',
    'probe/generate',
    ...args,
  ]
  const context = () => contextOf(user)
  const refTo = (runId) => ({ kind: 'workflowRun', runId })
  return {
    modly,
    user,
    createArgs,
    create: async (...args) => (await user.data(createArgs(...args))).run,
    // These two only look on, so they are spared a process each.
    status: (runId) => observeRun(context(), refTo(runId)),
    wait: async (runId) => (await waitForRun(context(), refTo(runId), { timeoutMs: 50_000 })).run,
    tagOfRun: async (run) =>
      tagOf(await readFile(join(modly.workspaceDir, run.sceneCandidate.workspace_path))),
    sent: (pattern) => modly.requests.filter(({ method, path }) => pattern.test(`${method} ${path}`)),
  }
}
