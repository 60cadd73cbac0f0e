import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { eitherModly } from '../support/either-modly.js'
import { isRefined, picture, tagOf } from '../support/probe.js'
import { createSandbox, until } from '../support/sandbox.js'

describe('from a picture to a mesh', () => {
  let modly, user, imagePath
  beforeEach(async () => {
    modly = await eitherModly()
    user = await createSandbox(modly.env)
    imagePath = await user.write('picture.png', picture(9))
  })

  async function create(params, modelId = 'probe/generate') {
    const flags = ['--image', imagePath, '--model', modelId, '--params-json', JSON.stringify(params)]
    return (await user.data(['workflow-run', 'from-image', ...flags])).run
  }
  const wait = async ({ runId }) => (await user.data(['workflow-run', 'wait', runId])).run
  const cancel = async ({ runId }) => (await user.data(['workflow-run', 'cancel', runId])).run

  it('makes an STL within a budget of faces', async () => {
    const { results } = await user.data([
      'make',
      'picture.png',
      '--faces',
      '2000',
      '--as-is',
      '--out',
      'a.stl',
    ])
    const stl = await readFile(join(user.cwd, 'a.stl'))
    const triangles = stl.readUInt32LE(80)
    expect(triangles).to.be.within(1800, 2000)
    expect(stl.length).to.equal(84 + 50 * triangles)
    expect(stl.readFloatLE(96)).to.be.within(8, 10)
    expect(results[0]).to.include({ status: 'done', triangles })
    expect(await modly.countGenerations()).to.equal(1)
  })

  it('refines with a second model, and does nothing when run again', async () => {
    const make = () =>
      user.data(['make', 'picture.png', '--refine-model', 'probe/refine', '--model', 'probe/generate'])
    expect((await make()).summary).to.include({ done: 1 })
    const glb = await readFile(join(user.cwd, 'picture.glb'))
    expect([tagOf(glb), isRefined(glb)]).to.eql([9, true])
    expect((await make()).summary).to.include({ skipped: 1 })
    expect(await modly.countGenerations()).to.equal(2)
  })

  it('lets an MCP client create a run and poll it to its end', async () => {
    const { call } = await user.connect()
    const created = await call('modly.workflowRun.createFromImage', {
      imagePath,
      modelId: 'probe/generate',
      params: modly.hold(),
    })
    const { tool, input } = created.data.meta.nextAction
    expect((await call(tool, input)).data.meta.terminal).to.equal(false)
    await until(async () => (await call(tool, input)).data.meta.operationState === 'in_progress')

    modly.release()
    const { run, meta } = await until(async () =>
      [(await call(tool, input)).data].find((data) => data.meta.terminal),
    )
    expect(meta.operationState).to.equal('succeeded')
    expect(await modly.raw.tagAt(run.outputUrl)).to.equal(9)
  })

  it('diagnoses a failed run', async () => {
    const run = await wait(await create({ fail: 'CUDA out of memory. Tried to allocate 2.00 GiB' }))
    expect(run.status).to.equal('error')
    expect(run.diagnosis.id).to.equal('out-of-memory')
  })

  it('spares the active run when a finished or a queued one is cancelled', async () => {
    const finished = await wait(await create({}))
    const active = await create({ tag: 2, ...modly.hold() })
    const queued = await create({ tag: 3 })
    await modly.raw.sampling(active.runId)

    expect((await cancel(finished)).status).to.equal('done')
    expect((await user.data(['job', 'cancel', finished.runId])).result).to.equal(null)
    expect((await cancel(queued)).status).to.equal('cancelled')
    modly.release()
    expect(await modly.raw.tagAt((await wait(active)).outputUrl)).to.equal(2)
    expect(await modly.countGenerations()).to.equal(2)
  })

  it('starts the next run cleanly when the active one is cancelled', async () => {
    const active = await create({ seconds: 600 })
    const next = await create({ tag: 4 })
    await modly.raw.sampling(active.runId)
    expect(await cancel(active)).to.include({ status: 'cancelled', cancelled: true })
    expect(await modly.raw.tagAt((await wait(next)).outputUrl)).to.equal(4)
  })

  it('starts the next run cleanly when one is cancelled as its model loads', async () => {
    const { call } = await user.connect()
    const start = async (params) =>
      (await call('modly.workflowRun.createFromImage', { imagePath, modelId: 'probe/generate', params })).data
        .run
    for (const tag of modly.isLive ? [1, 2, 3] : [1]) {
      await modly.raw.stopWorkers()
      await call('modly.workflowRun.cancel', { runId: (await start({ seconds: 600 })).runId })
      const { run } = (await call('modly.workflowRun.wait', { runId: (await start({ tag })).runId })).data
      expect(run.status, run.error).to.equal('done')
      expect(await modly.raw.tagAt(run.outputUrl)).to.equal(tag)
    }
  })

  it('gives each of many runs at once its own mesh, from shells and MCP servers', async function () {
    this.timeout(300_000)
    const [callers, runsEach] = modly.isLive ? [8, 5] : [4, 2]
    const modelFor = (tag) => (tag % 5 === 0 ? 'probe/other' : 'probe/generate')

    async function fromShell(tags) {
      const runs = []
      for (const tag of tags) runs.push(await create({ tag }, modelFor(tag)))
      for (const [index, run] of runs.entries()) runs[index] = await wait(run)
      return runs
    }

    async function fromServer(tags) {
      const { call } = await user.connect()
      const createAndWait = async (tag) => {
        const { data } = await call('modly.workflowRun.createFromImage', {
          imagePath,
          modelId: modelFor(tag),
          params: { tag },
        })
        const waitOnce = async () =>
          (await call('modly.workflowRun.wait', { runId: data.run.runId })).data?.run
        return until(waitOnce, 240_000)
      }
      return Promise.all(tags.map(createAndWait))
    }

    const tags = Array.from({ length: callers * runsEach }, (_, index) => index + 1)
    const shares = Array.from({ length: callers }, (_, caller) =>
      tags.slice(caller * runsEach, (caller + 1) * runsEach),
    )
    const runs = (
      await Promise.all(shares.map((share, caller) => (caller % 2 ? fromServer : fromShell)(share)))
    ).flat()

    expect(runs.filter(({ status }) => status !== 'done')).to.eql([])
    expect(await Promise.all(runs.map(({ outputUrl }) => modly.raw.tagAt(outputUrl)))).to.eql(tags)
    expect(await modly.countGenerations()).to.equal(tags.length)
  })
})
