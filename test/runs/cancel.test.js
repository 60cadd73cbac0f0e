import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'

import { lockHolders } from '../../dist/core/base/system/lock.js'
import { isWatched } from '../../dist/core/runs/heartbeat.js'
import { modlyQueue } from '../../dist/core/runs/queue.js'
import { reply } from '../support/fake-modly.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

describe('cancelling', () => {
  it('sends nothing for a finished or a queued run', async () => {
    const { modly, user, create, wait, sent } = await setUpRuns()
    const finished = await wait((await create()).runId)
    modly.hold()
    const [active, queued, last] = [await create(), await create(), await create()]

    const cancel = async ({ runId }) => (await user.data(['workflow-run', 'cancel', runId])).run
    expect(await cancel(finished)).to.deep.equal(finished)
    expect(await cancel(queued)).to.include({ status: 'cancelled', cancelled: true })
    expect((await user.data(['job', 'cancel', finished.runId])).result).to.be.null
    expect(sent(/cancel/)).to.be.empty
    expect((await user.data(['workflow-run', 'status', last.runId])).run.queuePosition).to.equal(1)

    modly.release()
    expect((await wait(last.runId)).status).to.equal('done')
    expect((await wait(active.runId)).status).to.equal('done')
    expect(modly.generations).to.have.length(3)
  })

  it('stops the active run, by its local id too, and lets the next one finish', async () => {
    const { modly, user, create, wait, tagOfRun } = await setUpRuns()
    modly.hold()
    await create()
    const [long, next] = [await create('--param', 'seconds=60'), await create('--param', 'tag=4')]
    modly.release()
    await until(() => modly.generations[1])

    const { run } = await user.data(['workflow-run', 'cancel', long.runId])
    expect(run).to.include({ runId: long.runId, status: 'cancelled', cancelled: true })
    expect(await tagOfRun(await wait(next.runId))).to.equal(4)
  })

  it('sends the next run only when a model that the cancel could not kill has stopped', async () => {
    const { modly, submit, cancel, wait, status, sent } = await setUpRuns({ mode: '0.4.1' })
    const [first, next] = [await submit({ seconds: 60 }), await submit()]
    const job = { run_id: first.runId, status: 'cancelled', progress: 10 }
    const looks = () => sent(new RegExp(`GET .*${first.runId}`)).length
    modly.override('GET /model/status', () => ({ id: 'probe/generate', loaded: true }))
    // It moves on with each look, up to 99.
    modly.override(`GET /workflow-runs/${first.runId}`, (_request, usual) =>
      sent(/cancel/).length > 0
        ? { ...job, progress: Math.max(job.progress, Math.min(looks(), 99)) }
        : usual(),
    )
    const warnings = []
    await cancel(first.runId, { warn: ({ code }) => warnings.push(code) })
    expect(warnings).to.eql(['CANCEL_UNCONFIRMED'])

    const before = looks()
    await until(() => looks() > before + 20)
    expect([(await status(next.runId)).queuePosition, modly.generations.length]).to.eql([1, 1])
    job.progress = 100
    expect((await wait(next.runId)).status).to.equal('done')
  })

  it('guards a run that was started elsewhere in the same way', async () => {
    const { user, create, wait, sent } = await setUpRuns()
    const { runId } = await wait((await create()).runId)
    const env = { MODLY_STATE_DIR: `${user.stateDir}-other` }
    expect((await user.data(['workflow-run', 'cancel', runId], { env })).run.status).to.equal('done')
    expect((await user.json(['workflow-run', 'cancel', 'unknown'])).code).to.equal(4)
    expect(sent(/cancel/)).to.be.empty
  })

  it('gives the killed run time to die before the next, whether that one waited or comes after', async () => {
    const { modly, submit, cancel, wait } = await setUpRuns()
    const [first, queued] = [await submit({ seconds: 60 }), await submit({ seconds: 60 })]
    await cancel(first.runId)
    await until(() => modly.generations[1])
    await cancel(queued.runId)
    await wait((await submit()).runId)

    const [a, b, c] = modly.generations
    // The pause is 750 ms. A lower bound could be met by a busy machine alone.
    expect(b.startedAt - a.endedAt).to.be.above(700)
    expect(c.startedAt - b.endedAt).to.be.above(700)
  })

  it('spares the next run when its own ends between the look and the cancel', async () => {
    const { modly, context, submit, cancel, wait } = await setUpRuns()
    modly.hold()
    const [first, next] = [await submit(), await submit()]
    const queue = modlyQueue(context())
    await until(() => isWatched(queue, first.id))
    const caller = { env: { MODLY_API_TOKEN: 'the-canceller' } }
    let holders
    modly.override(`GET /workflow-runs/${first.runId}`, async ({ headers }, usual) => {
      const answer = await usual()
      if (headers['x-modly-token'] !== caller.env.MODLY_API_TOKEN || modly.generations[0].endedAt)
        return answer
      modly.override('POST /generate/from-image', (_request, create) => (modly.hold(), create()))
      modly.release()
      // The worker stores this end, and then has every chance to send the next run, which would go on until killed.
      await wait(first.runId)
      await sleep(400)
      holders = await lockHolders(join(queue.folder, 'lock'))
      return answer
    })
    await cancel(first.runId, caller)
    await until(() => modly.generations[1])
    modly.release()
    expect((await wait(next.runId)).status).to.equal('done')
    // On a busy machine the worker may be too slow to take that chance.
    expect(holders.map(({ pid }) => pid)).to.include(process.pid)
  })
})

describe('a cancel frees the queue', () => {
  const crash = () => reply(500, { detail: 'Broken' })
  const routes = {
    status: (id) => `GET /workflow-runs/${id}`,
    cancel: (id) => `POST /workflow-runs/${id}/cancel`,
  }
  const unsure = { warned: ['CANCEL_UNCONFIRMED'], unloads: 1 }
  const cases = {
    'the status answers 500': { faults: { status: crash }, warned: [], unloads: 0 },
    'the status is no run': { faults: { status: () => ({}) }, warned: [], unloads: 0 },
    'the cancel answers 500 too': { faults: { status: crash, cancel: crash }, ...unsure },
    'the cancel is taken and does nothing': { faults: { cancel: () => ({ cancelled: true }) }, ...unsure },
    'the cancel fails once': {
      faults: { cancel: (tries, usual) => (tries === 1 ? crash() : usual()) },
      warned: ['CANCEL_UNCONFIRMED'],
      unloads: 0,
    },
  }

  for (const [name, { faults, warned, unloads }] of Object.entries(cases)) {
    it(`when ${name}`, async () => {
      // Only a Modly without a queue is made to unload.
      const mode = unloads > 0 ? { mode: '0.4.1' } : {}
      const { modly, submit, cancel, wait, sent, tagOfRun } = await setUpRuns(mode)
      const [stuck, next] = [await submit({ seconds: 60 }), await submit({ tag: 4 })]
      for (const [route, fault] of Object.entries(faults)) {
        let tries = 0
        modly.override(routes[route](stuck.runId), (_request, usual) => fault(++tries, usual))
      }
      const codes = []
      const { run } = await cancel(stuck.runId, { warn: ({ code }) => codes.push(code) })
      expect([run.status, codes]).to.deep.equal(['cancelled', warned])

      expect(await tagOfRun(await wait(next.runId))).to.equal(4)
      expect(modly.generations[1].overlapped).to.be.false
      expect(sent(/unload-all/)).to.have.length(unloads)
    })
  }

  it('when every request about the run breaks off', async () => {
    const { modly, submit, cancel, wait } = await setUpRuns()
    const [stuck, next] = [await submit({ seconds: 60 }), await submit()]
    for (let drops = 0; drops < 500; drops++) modly.dropNextAnswer(new RegExp(stuck.runId))
    expect((await cancel(stuck.runId)).run.status).to.equal('cancelled')
    expect((await wait(next.runId)).status).to.equal('done')
  })

  it('when Modly is gone, and unloads nothing once it is back', async () => {
    const { modly, submit, cancel, wait, sent } = await setUpRuns()
    const [stuck, next] = [await submit({ seconds: 60 }), await submit()]
    await modly.stop()
    expect((await cancel(stuck.runId)).run.status).to.equal('cancelled')
    await modly.restart()
    expect((await wait(next.runId)).status).to.equal('done')
    expect(sent(/unload-all/)).to.be.empty
  })
})
