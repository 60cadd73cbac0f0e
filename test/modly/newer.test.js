import { expect } from 'chai'

import { hostRefusalHint } from '../../dist/core/modly/replies.js'
import { installProcess } from '../nodes/process-support.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { rawClient } from '../support/raw-client.js'
import { setUpRuns } from '../support/runs.js'
import { createSandbox, until } from '../support/sandbox.js'

async function setUp(options) {
  const modly = await startFakeModly({ mode: '0.5', ...options })
  return { modly, user: await createSandbox(modly.env) }
}

describe("Modly 0.5's host check", () => {
  const byName = (request, usual) => {
    request.headers.host = 'gpu-box'
    return usual()
  }

  it('is named with MODLY_HOSTS, and not taken for another server', async () => {
    const { modly, user } = await setUp()
    modly.override('GET /health', byName)
    const { code, error } = await user.json(['model', 'list'])
    expect([code, error.details.reason]).to.eql([3, 'host_refused'])
    expect(error.hint).to.contain('MODLY_HOSTS')
    const check = (await user.json(['doctor'])).data.checks.find(({ id }) => id === 'backend')
    expect(check.message).to.contain('refuses the host name')
    expect(hostRefusalHint('http://gpu-box:8765')).to.contain('MODLY_HOSTS=gpu-box')
  })

  it('lets a name in MODLY_HOSTS through', async () => {
    const { modly, user } = await setUp({ hosts: ['gpu-box'] })
    modly.override('GET /health', byName)
    expect((await user.json(['health'])).code).to.equal(0)
  })
})

describe("a run begun in Modly 0.5's window", () => {
  const DISTURBING = /switch|unload|reload|cancel|POST \/settings/

  async function setUpWindowRun() {
    // The version is that of a development build, so only asking tells what it can do.
    const runs = await setUpRuns({ mode: '0.5', version: '0.4.1' })
    const window = rawClient(runs.modly.url)
    runs.modly.hold()
    return { ...runs, window, windowRun: await window.submit() }
  }

  it('is not switched, reloaded, unloaded or removed from under it', async () => {
    const { modly, user, sent, window, windowRun } = await setUpWindowRun()
    await installProcess(user, 'probe', {})
    for (const args of [
      ['model', 'switch', 'probe/refine'],
      ['model', 'unload-all'],
      ['ext', 'reload'],
      ['ext', 'remove', 'probe', '--yes'],
      ['config', 'paths', 'set', '--models-dir', modly.workspaceDir],
    ]) {
      const { error } = await user.json(args)
      expect([error.code, error.details.runId], args.join(' ')).to.eql(['BACKEND_BUSY', windowRun])
      expect(error.message).to.contain("probe/generate, begun in Modly's window")
    }
    expect(sent(DISTURBING)).to.eql([])

    modly.release()
    expect((await window.finished(windowRun)).status).to.equal('done')
    expect((await user.json(['model', 'unload-all'])).code).to.equal(0)
  })

  it('is shown by runs list apart from ours, which waits for it in Modly', async () => {
    const { modly, user, submit, wait, tagOfRun, windowRun } = await setUpWindowRun()
    const { runId } = await submit({ tag: 8 })
    const { runs, otherRuns } = await user.data(['runs', 'list'])
    expect(runs.map((run) => run.runId)).to.eql([runId])
    expect(otherRuns).to.eql([
      { runId: windowRun, status: 'running', modelId: 'probe/generate', workflowName: null },
    ])
    modly.release()
    expect(await tagOfRun(await wait(runId))).to.equal(8)
  })

  it('is not ended for the sake of a run of ours whose answer was lost', async () => {
    const { modly, submit, wait, sent, tagOfRun, window, windowRun } = await setUpWindowRun()
    modly.dropNextAnswer()
    await submit({ tag: 7 }).catch(() => {})
    const { runId } = await submit({ tag: 8 })
    modly.release()
    expect(await tagOfRun(await wait(runId))).to.equal(8)
    expect([sent(DISTURBING), (await window.status(windowRun)).status]).to.eql([[], 'done'])
  })

  it('is not ended for the sake of a run of ours that could not be cancelled', async () => {
    const { modly, submit, cancel, wait, sent, tagOfRun, window, windowRun } = await setUpWindowRun()
    const stuck = await submit({ tag: 7 })
    modly.override(`POST /workflow-runs/${stuck.runId}/cancel`, () => reply(500, { detail: 'Broken' }))
    await cancel(stuck.runId)
    const { runId } = await submit({ tag: 8 })
    await until(() => modly.generations[2])
    modly.release()
    expect(await tagOfRun(await wait(runId))).to.equal(8)
    expect([sent(/unload/), (await window.status(windowRun)).status]).to.eql([[], 'done'])
  })

  it('counts while its workflow is between two models, and an operation on a mesh does not', async () => {
    const { modly, user } = await setUp()
    const run = { id: 'w1', kind: 'workflow', status: 'running', model_id: null, workflow_name: 'Chair' }
    modly.override('GET /workflow-runs', () => ({ runs: [run] }))
    expect((await user.json(['ext', 'reload'])).error.message).to.contain('the workflow "Chair"')
    expect((await user.json(['ext', 'reload', '--force'])).code).to.equal(0)
    run.kind = 'mesh_op'
    expect((await user.json(['ext', 'reload'])).code).to.equal(0)
  })
})
