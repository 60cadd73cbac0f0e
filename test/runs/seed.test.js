import { expect } from 'chai'

import { setUpKit } from '../support/kit.js'

describe('a seed of -1', () => {
  it('becomes a random one, which the run shows and a repeated key keeps', async () => {
    const { modly, user } = await setUpKit()
    const shape = ['from-image', '--model', 'kit/shape', '--image', '1.png']
    const keyed = ['workflow-run', ...shape, '--param', 'seed=-1', '--idempotency-key', 'k']
    const { run } = await user.data(keyed)
    const { job } = await user.data(['generate', ...shape, '--param', 'seed=-1', '--wait'])
    await user.data(['generate', ...shape, '--param', 'seed=0', '--wait'])

    expect(modly.generations.map(({ params }) => params.seed)).to.eql([run.seed, job.seed, 0])
    expect(Math.min(run.seed, job.seed)).to.be.above(0)
    expect(run.seed).to.not.equal(job.seed)
    expect((await user.data(keyed)).run).to.include({ runId: run.runId, seed: run.seed })
    expect((await user.data(['runs', 'list'])).runs.at(-1).inputs.sentParams.seed).to.equal(run.seed)
  })
})
