import { expect } from 'chai'

import { setUpStudio } from './support.js'

/** Every piece of advice in an envelope. */
function adviceIn(value) {
  return Object.entries(value ?? {}).flatMap(([key, inner]) => {
    if (typeof inner === 'object') return adviceIn(inner)
    return ['hint', 'fix'].includes(key) ? [inner] : []
  })
}

/** The advice has this call, and no shell command but those that no listed tool stands for. */
function expectCall({ ok, data, error }, tool, input) {
  const advice = adviceIn({ data, error })
  const call = input ? `${tool} ${JSON.stringify(input)}` : tool
  expect(advice.join('\n'), JSON.stringify({ ok, error })).to.include(call)
  expect(advice.join('\n').match(/`modly (?!ext install|model unload-all)[^`]*`/g)).to.equal(null)
  expect(JSON.stringify({ data, error })).to.not.include('"calls"')
}

describe('the common errors, for an agent without a shell', () => {
  let modly, agent, at, connect
  beforeEach(async () => ({ modly, agent, at, connect } = await setUpStudio()))
  const make = (more) => agent.finish('modly.make', { inputs: [at('1.png')], outDir: at('out'), ...more })
  const create = async (params) => {
    const request = { imagePath: at('1.png'), modelId: 'probe/generate', params }
    return (await agent.call('modly.workflowRun.createFromImage', request)).data.run.runId
  }

  it('name tools for a wrong model, workflow or make', async () => {
    expectCall(await make({ model: 'probe/generat' }), 'modly.nodes.list')
    expectCall(await make({ model: 'hunyuan3d-2-1/generate' }), 'modly.ext.search', {
      words: ['hunyuan3d-2-1'],
    })
    expectCall(await make({ workflow: 'absent' }), 'modly.workflow.list')
    expectCall(await agent.call('modly.make.wait', { makeId: 'make-0mxx8qt4g-1b209d20' }), 'modly.make.list')
  })

  it('name tools for a run that fails, alone or in a make, and later in the list of makes', async () => {
    const runId = await create({ fail: 'Something new' })
    const failed = await make({ params: { fail: 'Something new' } })
    expectCall(failed, 'modly.diagnostic.guidance {"runId":"')
    expect((await agent.call('modly.diagnostic.guidance', { runId })).data.failure.message).to.equal(
      'Something new',
    )
    // An agent has the id of a make more often than that of its run.
    const ofMake = await agent.call('modly.diagnostic.guidance', { runId: failed.data.makeId })
    expect(ofMake.data?.failure?.message, ofMake.text).to.equal('Something new')

    const params = ['modly.model.params', { modelId: 'probe/generate' }]
    const memory = { fail: 'CUDA out of memory' }
    expectCall(await agent.call('modly.workflowRun.wait', { runId: await create(memory) }), ...params)
    expectCall(await make({ inputs: [at('2.png'), at('3.png')], params: memory }), ...params)
    expectCall(await agent.call('modly.make.list', {}), ...params)
  })

  it('name tools while a run is going', async () => {
    modly.hold()
    const runId = await create({})
    const waited = await agent.call('modly.workflowRun.wait', { runId, timeoutMs: 1 })
    expectCall(waited, 'modly.workflowRun.wait', { runId })
    const operator = await connect(['--toolsets', 'ops'])
    expectCall(await operator.call('modly.model.unloadAll', {}), 'modly.workflowRun.wait', { runId })
  })

  it('name tools for a make with Modly down', async () => {
    await modly.stop()
    expectCall(await make({ model: 'probe/generate' }), 'modly.backend.start')
    expectCall(await agent.call('modly.doctor', {}), 'modly.backend.start')
  })
})
