import { expect } from 'chai'

import { reply } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { kill, until } from '../support/sandbox.js'

describe('the queue', () => {
  it('drains in order with nobody polling, with each picture as it was, and leaves no process', async () => {
    const { modly, user, create, status, tagOfRun } = await setUpRuns()
    modly.hold()
    const runs = []
    for (const seed of [1, 2, 3]) {
      await user.write('a.png', picture(seed))
      runs.push(
        await create('--api-url', seed === 2 ? modly.url.replace('127.0.0.1', 'localhost') : modly.url),
      )
    }
    await user.write('a.png', 'gone')
    expect(runs.map(({ status, queuePosition }) => [status, queuePosition])).to.deep.equal([
      ['pending', undefined],
      ['pending', 1],
      ['pending', 2],
    ])
    expect(runs[2].queuedBehind).to.equal(runs[0].runId)
    expect(modly.generations).to.have.length(1)

    modly.release()
    await until(() => modly.generations[2]?.endedAt && user.processes().length === 0)
    for (const [index, { runId }] of runs.entries()) {
      const run = await status(runId)
      expect(run).to.include({ run_id: runId, runId, status: 'done' })
      expect(await tagOfRun(run)).to.equal(index + 1)
    }
    expect(modly.generations.some(({ overlapped }) => overlapped)).to.be.false
  })

  it('sends at once after a run that ended unseen', async () => {
    const { modly, create } = await setUpRuns()
    await create()
    await until(() => modly.generations[0].endedAt)
    expect((await create()).runId).to.equal(modly.generations[1].id)
  })

  it('marks the run that a restart lost, and carries on with those that wait', async () => {
    const { modly, create, wait } = await setUpRuns()
    modly.hold()
    const [lost, waiting] = [await create(), await create()]
    await modly.restart()
    modly.release()
    expect((await wait(waiting.runId)).status).to.equal('done')
    expect((await wait(lost.runId)).status).to.equal('interrupted')
    expect(modly.generations).to.have.length(2)
  })

  it('replaces a worker that was killed', async () => {
    const { modly, user, create, wait } = await setUpRuns()
    modly.hold()
    await create()
    const { runId } = await create()
    expect(user.processes()).to.have.length(1)
    kill(user.processes()[0])
    modly.release()
    expect((await wait(runId)).status).to.equal('done')
  })

  it('ends its worker once Modly is gone and no run waits', async () => {
    const { modly, user, create } = await setUpRuns()
    modly.hold()
    await create()
    await create('--param', 'seconds=60')
    modly.release()
    await until(() => modly.generations[1])
    await modly.stop()
    await until(() => user.processes().length === 0)
  })

  it('fails only the queued run that Modly refuses', async () => {
    const { modly, create, wait } = await setUpRuns()
    modly.hold()
    const [, refused, last] = [await create(), await create('--model', 'probe/other'), await create()]
    modly.override('POST /generate/from-image', ({ form }, usual) =>
      form.model_id === 'probe/other' ? reply(400, { detail: 'Unknown model ID' }) : usual(),
    )
    modly.release()
    expect((await wait(last.runId)).status).to.equal('done')
    expect((await wait(refused.runId)).error).to.contain('Unknown model ID')
  })

  it('refuses what would disturb a run, unless forced', async () => {
    const { modly, user, create } = await setUpRuns()
    modly.hold()
    const { runId } = await create()
    const commands = [
      'model switch probe/other',
      'model unload-all',
      'ext reload',
      'config paths set --models-dir m',
    ]
    for (const command of commands) {
      const { code, error } = await user.json(command.split(' '))
      expect([code, error.code, error.details.runId]).to.deep.equal([1, 'BACKEND_BUSY', runId])
    }
    await user.data(['model', 'unload-all', '--force'])
  })
})
