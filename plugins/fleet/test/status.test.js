import { join } from 'node:path'

import { expect } from 'chai'

import { until } from '../../../test/support/sandbox.js'
import { BATCH, ownMeshes, setUpFleet } from './support.js'

const hasStarted = ({ batches }) =>
  batches[0]?.jobs.length === 2 && batches[0].jobs.some(({ worker }) => worker)

describe('fleet status and fleet cancel', () => {
  it('show workers and jobs, and withdraw a batch, which can then be run again', async () => {
    const { redis, user, workers, generations } = await setUpFleet({ pictures: 5 })
    const [{ modly, output }] = workers
    modly.hold()
    const making = user.json(BATCH)
    await until(() => generations().length === 1)
    const status = await until(() => user.status().then((now) => hasStarted(now) && now))
    const [{ id, jobs, hasSubmitter }] = status.batches
    expect(status.workers[0].nodes).to.include.members(['probe/generate', 'builtin/inflate'])
    expect(status.workers[0].job).to.include({ label: '1.png', node: 'probe/generate' })
    expect(hasSubmitter).to.equal(true)
    expect(jobs.map(({ label, state, worker }) => [label, state, worker])).to.have.deep.members([
      ['1.png', 'running', 'one'],
      ['2.png', 'waiting', undefined],
    ])
    const { stdout } = await user.run(['fleet', 'status'])
    expect(stdout)
      .to.match(/^one +1\.png +0 +probe\/generate/m)
      .and.include(`Batch ${id}`)

    const unknown = await user.json(['fleet', 'cancel', 'nothing'])
    expect([unknown.code, unknown.error.hint]).to.deep.equal([4, `The batches are ${id}.`])
    expect(await user.data(['fleet', 'cancel', id])).to.deep.equal({ batch: id, withdrawn: 2 })
    const { code, error, data } = await making
    expect([code, error.code, data.summary.done]).to.deep.equal([1, 'RUN_CANCELLED', 0])
    await until(() => output.stderr.includes('1.png, probe/generate: cancelled'))
    expect(modly.requests.some(({ path }) => path.endsWith('/cancel'))).to.equal(true)
    expect(generations()).to.have.length(1)
    expect(await redis.keys('file')).to.deep.equal([])
    expect((await user.status()).batches).to.deep.equal([])

    modly.release()
    expect((await user.data(BATCH)).batch).to.equal(id)
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(5))
  })

  it('are tools, as is fleet make', async () => {
    const { user, workers } = await setUpFleet({ pictures: 2 })
    const { client, tools, call } = await user.connect(['--toolsets', 'plugins'])
    const names = (listed) => listed.map(({ name }) => name).filter((name) => name.includes('fleet'))
    expect(names(tools)).to.have.members(['modly.fleet.make', 'modly.fleet.status', 'modly.fleet.cancel'])
    expect(names((await user.connect(['--toolsets', 'plugins', '--read-only'])).tools)).to.deep.equal([
      'modly.fleet.status',
    ])

    const unplaced = await call('modly.fleet.make', { inputs: ['in'], outDir: 'out' })
    expect(unplaced.error.details.reason, 'the client has named no root').to.equal('absolute_path_required')

    const messages = []
    const onprogress = ({ message }) => messages.push(message)
    const made = await client.callTool(
      {
        name: 'modly.fleet.make',
        arguments: { inputs: ['in'], outDir: join(user.cwd, 'out'), params: { seconds: 0.5 } },
      },
      undefined,
      { onprogress },
    )
    expect(made.structuredContent.data.summary).to.deep.equal({ done: 2, skipped: 0, failed: 0, planned: 0 })
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(2))
    expect(messages.join()).to.include('[1/2] 1.png')

    workers[0].modly.hold()
    const making = call('modly.fleet.make', { inputs: ['in'], outDir: join(user.cwd, 'again') })
    const status = await until(() =>
      call('modly.fleet.status', {}).then(({ data }) => hasStarted(data) && data),
    )
    expect((await call('modly.fleet.cancel', { batch: status.batches[0].id })).data.withdrawn).to.equal(2)
    expect((await making).error.code).to.equal('RUN_CANCELLED')
  })
})
