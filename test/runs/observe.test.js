import { rename } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { reply } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

describe('following a run', () => {
  it('serves a finished run from its record once Modly has forgotten it', async () => {
    const { modly, create, wait, status } = await setUpRuns()
    const done = await wait((await create()).runId)
    expect(done.outputUrl).to.equal(`/workspace/${done.sceneCandidate.workspace_path}`)
    await modly.stop()
    expect(await status(done.runId)).to.deep.equal(done)
  })

  it('finds a finished run by its id though its sender was killed before indexing it', async () => {
    const { modly, user, create, status } = await setUpRuns()
    const { runId } = await create()
    await rename(join(user.stateDir, 'run-ids'), join(user.root, 'lost'))
    await until(() => modly.generations[0].endedAt)
    await user.data(['runs', 'list'])
    await modly.restart()
    expect((await status(runId)).status).to.equal('done')
  })

  it('asks the Modly that has the run, whatever the address now is', async () => {
    const { modly, user, create, untilRunning } = await setUpRuns()
    modly.hold()
    const { runId } = await create()
    await untilRunning(runId)
    const { run } = await user.data([
      'workflow-run',
      'status',
      runId,
      '--api-url',
      (await startFakeModly()).url,
    ])
    expect(run.status).to.equal('running')
  })

  it('shows a failure as its last line and a fix, and exits 1 only when asked', async () => {
    const { user, create, wait } = await setUpRuns()
    const run = await wait(
      (await create('--param', 'fail=CUDA out of memory. Tried to allocate 2 GiB')).runId,
    )
    expect(run.error).to.contain('Traceback')
    expect(run.diagnosis.id).to.equal('out-of-memory')

    const { code, stdout } = await user.run(['workflow-run', 'status', run.runId])
    expect(code).to.equal(0)
    expect(stdout).to.contain('Tried to allocate 2 GiB').and.contain('Fix').and.not.contain('Traceback')
    const strict = await user.json(['workflow-run', 'status', run.runId, '--exit-status'])
    expect([strict.code, strict.error.code, strict.data.meta.operationState]).to.deep.equal([
      1,
      'RUN_FAILED',
      'failed',
    ])
  })

  it('times out with the way to carry on, and refuses an unknown id', async () => {
    const { modly, user, create, untilRunning } = await setUpRuns()
    modly.hold()
    const { runId } = await create()
    await untilRunning(runId)
    const { code, error } = await user.json([
      'job',
      'wait',
      runId,
      '--timeout-ms',
      '50',
      '--interval-ms',
      '10',
    ])
    expect(code).to.equal(6)
    expect(error.details)
      .to.include({ intervalMs: 10, timeoutMs: 50 })
      .and.include.keys('elapsedMs', 'attempts', 'startedAt')
    expect(error.details.lastObservedRun).to.include({ job_id: runId, status: 'running' })
    expect(error.details.nextAction).to.deep.include({ tool: 'modly.job.status', input: { jobId: runId } })

    for (const id of ['unknown', '..', 'local-00000000000-00000000']) {
      expect((await user.json(['workflow-run', 'wait', id])).code, id).to.equal(4)
    }
  })

  it('rides out polls that fail', async () => {
    const { modly, user, create } = await setUpRuns()
    modly.hold()
    const { runId } = await create()
    const route = `GET /workflow-runs/${runId}`
    modly.override(route, () => reply(503, { detail: 'Busy' }))
    modly.dropNextAnswer(/^GET \/workflow-runs/)
    const waiting = user.start(['workflow-run', 'wait', runId, '--json'])
    await until(() => waiting.output.stderr.includes('still waiting'))
    modly.override(route)
    modly.release()
    const { stdout } = await waiting.done
    expect(JSON.parse(stdout).data).to.nested.include({ runId, 'run.status': 'done', timeoutMs: 600_000 })
  })

  itWith('signals')('ends a wait on Ctrl-C, and not the run', async () => {
    const { modly, user, create, wait } = await setUpRuns()
    modly.hold()
    const { runId } = await create()
    const waiting = user.start(['workflow-run', 'wait', runId, '--json'])
    await until(() => waiting.output.stderr.includes('running'))
    waiting.child.kill('SIGINT')
    const { code, stdout } = await waiting.done
    expect([code, JSON.parse(stdout).error.code]).to.deep.equal([130, 'INTERRUPTED'])
    modly.release()
    expect((await wait(runId)).status).to.equal('done')
  })
})

describe('jobs', () => {
  const generate = (...args) => [
    'generate',
    'from-image',
    '--image',
    'a.png',
    '--model',
    'probe/generate',
    ...args,
  ]

  it('sends only the options that are set, and can be read as a workflow run', async () => {
    const { user, sent, status } = await setUpRuns()
    const { jobId, job } = await user.data(generate('--wait'))
    expect(job).to.include({ job_id: jobId, status: 'done' })
    expect((await status(jobId)).sceneCandidate.workspace_path).to.match(/^Workflows\//)
    await user.data(
      generate('--collection', 'Chairs', '--remesh', 'none', '--texture', '--texture-resolution', '512'),
    )

    const [plain, full] = sent(/^POST/).map(({ form }) => form)
    expect(plain).to.have.keys('collection', 'image', 'model_id', 'enable_texture', 'params')
    expect(JSON.parse(plain.params), 'the defaults').to.include({ subdivisions: 4 })
    expect(full).to.include({
      collection: 'Chairs',
      remesh: 'none',
      enable_texture: 'true',
      texture_resolution: '512',
    })
  })

  it('fails the command when a job that was waited for fails', async () => {
    const { user } = await setUpRuns()
    const { code, error, data } = await user.json(generate('--param', 'fail=It broke', '--wait'))
    expect([code, error.code, data.job.status]).to.deep.equal([1, 'JOB_FAILED', 'error'])
    expect(error.message).to.equal(data.job.error)
    const { stderr } = await user.run(['job', 'wait', data.jobId])
    expect(stderr).to.contain('[JOB_FAILED] RuntimeError: It broke\n').and.not.contain('Traceback')
  })

  it('refuses a collection that is no plain name, and an unknown model whether idle or busy', async () => {
    const { modly, user } = await setUpRuns()
    for (const name of ['a/b', '..'])
      expect((await user.json(generate('--collection', name))).code).to.equal(7)
    const refusal = async () => (await user.json(generate('--model', 'probe/generat'))).error
    expect(await refusal()).to.nested.include({
      code: 'HTTP_400',
      'details.suggestions[0]': 'probe/generate',
    })
    modly.hold()
    await user.data(generate())
    expect(await user.data(generate())).to.include({ status: 'pending', queuePosition: 1 })
    expect(await refusal()).to.nested.include({ 'details.suggestions[0]': 'probe/generate' })
  })
})
