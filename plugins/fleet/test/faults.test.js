import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'

import { picture } from '../../../test/support/probe.js'
import { until } from '../../../test/support/sandbox.js'
import { BATCH, ownMeshes, setUpFleet, startWorker } from './support.js'

const SHORT_LEASE = { args: ['--lease-seconds', '4'] }

async function expectSuccess({ done }) {
  const { code, stderr } = await done
  expect(code, stderr).to.equal(0)
  return stderr
}

/** Starts a batch, lets its first `finished` jobs be saved, and keeps the next one running. */
async function startAndHold({ user, workers: [{ modly }] }, finished) {
  if (finished > 0)
    await user.data(BATCH.toSpliced(2, 1, ...Object.keys(ownMeshes(finished)).map((tag) => `in/${tag}.png`)))
  modly.hold()
  const making = user.start(BATCH)
  await until(() => modly.generations.length === finished + 1)
  await until(async () => (await user.status()).batches[0]?.jobs.length === 2)
  return making
}

describe('a fleet in trouble', () => {
  it("gives a killed worker's job to another within a minute, with the usual lease", async () => {
    const fleet = await setUpFleet({ pictures: 3 })
    const making = await startAndHold(fleet, 0)
    fleet.workers[0].child.kill('SIGKILL')
    const { modly } = await startWorker(fleet.redis, 'spare')
    await until(() => modly.generations.length === 3, 60_000)
    await expectSuccess(making)
    expect(await fleet.user.tagsIn()).to.deep.equal(ownMeshes(3))
  })

  it('lets a worker that is started again pick up the run that it had begun', async () => {
    const fleet = await setUpFleet({ pictures: 2, ...SHORT_LEASE })
    const making = await startAndHold(fleet, 0)
    const [{ child, modly, box }] = fleet.workers
    child.kill('SIGKILL')
    await startWorker(fleet.redis, 'again', { modly, box, ...SHORT_LEASE })
    modly.release()
    await expectSuccess(making)
    expect(await fleet.user.tagsIn()).to.deep.equal(ownMeshes(2))
    expect(modly.generations).to.have.length(2)
  })

  it('gives up a job that has outlived three workers', async () => {
    const { redis, user, workers } = await setUpFleet({ pictures: 1, ...SHORT_LEASE })
    let [worker] = workers
    worker.modly.hold()
    const making = user.json(BATCH)
    for (const name of ['second', 'third', 'fourth']) {
      await until(() => worker.modly.generations.length === 1)
      worker.child.kill('SIGKILL')
      worker = await startWorker(redis, name, { generationMs: 600_000, ...SHORT_LEASE })
    }
    expect((await making).error.message).to.include('Each worker that took it stopped answering.')
    expect(worker.modly.generations).to.deep.equal([])
  })

  it('does not retry a failure of the model, until the command is run again', async () => {
    const { redis, user, generations } = await setUpFleet({ workers: 2, pictures: 2 })
    const args = [...BATCH, '--param', 'fail=It broke']
    const { code, error, data } = await user.json(args)
    expect([code, error.message]).to.deep.equal([1, '2 of 2 inputs failed.'])
    expect(data.results[0].error).to.include({ code: 'RUN_FAILED' })
    expect(data.results[0].error.message).to.include('It broke')
    expect(data.results[0].error.hint).to.match(/^On (one|two): /)
    expect(generations()).to.have.length(2)
    expect(await redis.keys('file')).to.deep.equal([])
    await user.json(args)
    expect(generations()).to.have.length(4)
  })

  it('hands on the job of a worker whose Modly restarted or went away', async () => {
    const fleet = await setUpFleet({ pictures: 4 })
    const making = await startAndHold(fleet, 0)
    const [{ modly, output }] = fleet.workers
    await modly.restart()
    await until(() => output.stderr.includes('Taking no job for'))
    await modly.stop()
    const spare = await startWorker(fleet.redis, 'spare')
    await expectSuccess(making)
    expect(await fleet.user.tagsIn()).to.deep.equal(ownMeshes(4))
    expect(spare.modly.generations).to.have.length(4)
    await until(() => output.stderr.includes('one takes jobs for builtin/inflate'))
  })

  it('goes on after a killed submitter, and generates nothing twice', async () => {
    const fleet = await setUpFleet({ pictures: 5 })
    const { redis, user, workers, generations } = fleet
    const making = await startAndHold(fleet, 1)
    making.child.kill('SIGKILL')
    workers[0].modly.release()
    await until(async () => (await redis.keys('answer')).length === 2)
    expect((await user.status()).batches[0].jobs.map(({ state }) => state)).to.deep.equal([
      'finished',
      'finished',
    ])

    expect((await user.data(BATCH)).summary).to.deep.equal({ done: 4, skipped: 1, failed: 0, planned: 0 })
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(5))
    expect(generations()).to.have.length(5)
  })

  it("does not take a killed submitter's results for pictures that have changed since", async () => {
    const fleet = await setUpFleet({ pictures: 2 })
    const { redis, user, workers } = fleet
    const making = await startAndHold(fleet, 0)
    making.child.kill('SIGKILL')
    workers[0].modly.release()
    await until(async () => (await redis.keys('answer')).length === 2)
    await user.write('in/1.png', picture(71))
    await user.data(BATCH)
    expect(await user.tagsIn()).to.deep.equal({ 1: 71, 2: 2 })
  })

  it('withdraws what waits on Ctrl-C, and picks up what was running', async () => {
    const fleet = await setUpFleet({ pictures: 3 })
    const { user, workers, generations } = fleet
    const making = await startAndHold(fleet, 0)
    making.child.kill('SIGINT')
    expect((await making.done).code).to.equal(130)
    const [batch] = (await user.status()).batches
    expect(batch.hasSubmitter).to.equal(false)
    expect(batch.jobs.map(({ label, state }) => [label, state])).to.deep.equal([['1.png', 'running']])
    workers[0].modly.release()
    await user.data(BATCH)
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(3))
    expect(generations()).to.have.length(3)
  })

  it('lets the same command in two shells share its jobs', async () => {
    const fleet = await setUpFleet({ pictures: 3 })
    const first = await startAndHold(fleet, 0)
    const second = fleet.user.start(BATCH)
    await until(() => second.output.stderr.includes('on one'))
    fleet.workers[0].modly.release()
    await Promise.all([first, second].map(expectSuccess))
    expect(await fleet.user.tagsIn()).to.deep.equal(ownMeshes(3))
    expect(fleet.generations()).to.have.length(3)
  })

  for (const [kept, settings] of [
    ['nothing', []],
    ['everything', ['--appendonly', 'yes', '--appendfsync', 'always']],
  ]) {
    it(`rides out a restart of a Redis that keeps ${kept}`, async () => {
      const fleet = await setUpFleet({ pictures: 4, redis: { settings } })
      const { redis, user, workers, generations } = fleet
      const making = await startAndHold(fleet, 1)
      await redis.stop()
      await until(() => making.output.stderr.includes('Redis is away.'))
      workers[0].modly.release()
      await until(() => generations()[1].endedAt)
      await redis.start()
      expect(await expectSuccess(making)).to.include('Redis is back.')
      expect(await user.tagsIn()).to.deep.equal(ownMeshes(4))
      expect(generations()).to.have.length(4)
    })
  }

  it('ends on Ctrl-C while Redis is away', async () => {
    const fleet = await setUpFleet({ pictures: 2 })
    const making = await startAndHold(fleet, 0)
    const idle = await startWorker(fleet.redis, 'idle', { args: ['--node', 'probe/other'] })
    await fleet.redis.stop()
    await until(() => [making, idle].every(({ output }) => output.stderr.includes('Redis is away.')))
    for (const { child } of [making, idle]) child.kill('SIGINT')
    expect([(await making.done).code, (await idle.done).code]).to.deep.equal([130, 0])
  })

  it('ends on Ctrl-C when Redis goes away with commands unanswered', async () => {
    const fleet = await setUpFleet({ pictures: 2 })
    const making = await startAndHold(fleet, 0)
    const idle = await startWorker(fleet.redis, 'idle', { args: ['--node', 'probe/other'] })
    await fleet.redis.client.call('CLIENT', 'PAUSE', 600_000)
    // Long enough for each to poll, and then to begin its way out.
    await sleep(1000)
    for (const { child } of [making, idle]) child.kill('SIGINT')
    await sleep(500)
    await fleet.redis.stop()
    await until(() => [making, idle].every(({ child }) => child.exitCode !== null))
    expect([making.child.exitCode, idle.child.exitCode]).to.deep.equal([130, 0])
  })

  it('lets a worker finish its job on Ctrl-C', async () => {
    const fleet = await setUpFleet({ pictures: 2 })
    const making = await startAndHold(fleet, 0)
    const [worker] = fleet.workers
    worker.child.kill('SIGINT')
    await until(() => worker.output.stderr.includes('Stopping after this job.'))
    worker.modly.release()
    await expectSuccess(worker)
    await until(() => making.output.stderr.includes('Waiting, as no worker has probe/generate now'))
    // The file is saved while the next job already waits.
    await until(() => existsSync(join(fleet.user.cwd, 'out', '1.glb')))
    expect(await fleet.user.tagsIn()).to.deep.equal(ownMeshes(1))
  })
})
