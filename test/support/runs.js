import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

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
  return {
    modly,
    user,
    createArgs,
    create: async (...args) => (await user.data(createArgs(...args))).run,
    status: async (runId) => (await user.data(['workflow-run', 'status', runId])).run,
    wait: async (runId) => (await user.data(['workflow-run', 'wait', runId])).run,
    tagOfRun: async (run) =>
      tagOf(await readFile(join(modly.workspaceDir, run.sceneCandidate.workspace_path))),
    sent: (pattern) => modly.requests.filter(({ method, path }) => pattern.test(`${method} ${path}`)),
  }
}
