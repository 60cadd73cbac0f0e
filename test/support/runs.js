import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { cancelRun } from '../../dist/core/runs/cancel.js'
import { beginOnce } from '../../dist/core/runs/idempotency.js'
import { observeRun } from '../../dist/core/runs/observe.js'
import { newRecord } from '../../dist/core/runs/record.js'
import { findRecord } from '../../dist/core/runs/store.js'
import { submitGeneration } from '../../dist/core/runs/submit.js'
import { waitForRun } from '../../dist/core/runs/wait.js'
import { contextOf } from './context.js'
import { startFakeModly } from './fake-modly.js'
import { picture, tagOf } from './probe.js'
import { createSandbox, until } from './sandbox.js'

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
  /** A context with further variables, or with a `signal`, `warn` or `progress` of its own. */
  const context = ({ env: more, ...own } = {}) => ({
    ...contextOf({ ...user, env: { ...user.env, ...more } }),
    ...own,
  })
  const refTo = (runId) => ({ kind: 'workflowRun', runId })
  /** Submits a generation from the test's own process, and gives its record. */
  function submit(params = {}, { idempotencyKey, ...caller } = {}) {
    const submitter = context(caller)
    const record = newRecord({ kind: 'workflowRun', engine: 'modly', url: modly.url, inputs: { params } })
    return beginOnce(submitter, record, { idempotencyKey }, (fresh) =>
      submitGeneration(submitter, fresh, {
        kind: 'workflowRun',
        image: { fileName: 'a.png', mimeType: 'image/png', bytes: picture(1) },
        fields: { model_id: 'probe/generate', params: JSON.stringify(params) },
      }),
    )
  }
  return {
    context,
    submit,
    cancel: (runId, caller) => cancelRun(context(caller), refTo(runId)),
    modly,
    user,
    createArgs,
    create: async (...args) => (await user.data(createArgs(...args))).run,
    // These two only look on, so they are spared a process each.
    status: (runId, caller) => observeRun(context(caller), refTo(runId)),
    wait: async (runId, caller) =>
      (await waitForRun(context(caller), refTo(runId), { timeoutMs: 50_000 })).run,
    /** A watched run is shown from its record, which says `pending` until the worker has stored its first look. */
    untilRunning: (runId) =>
      until(async () => (await findRecord(context(), runId)).report?.status === 'running'),
    tagOfRun: async (run) =>
      tagOf(await readFile(join(modly.workspaceDir, run.sceneCandidate.workspace_path))),
    sent: (pattern) => modly.requests.filter(({ method, path }) => pattern.test(`${method} ${path}`)),
  }
}
