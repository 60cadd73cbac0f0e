import { expect } from 'chai'

import { isWatched } from '../../dist/core/runs/heartbeat.js'
import { modlyQueue } from '../../dist/core/runs/queue.js'
import { reply } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { setUpRuns } from '../support/runs.js'
import { kill, until } from '../support/sandbox.js'

const withToken = (token) => ({ env: { MODLY_API_TOKEN: token } })

describe("the queue's worker", () => {
  it('stores the end of a run that nobody waits for, and then exits', async () => {
    const { modly, user, create, status, tagOfRun } = await setUpRuns()
    const { runId } = await create('--param', 'seconds=0.3')
    await until(() => user.processes().length === 0)
    await modly.restart()
    expect(await tagOfRun(await status(runId))).to.equal(1)
  })

  it('is the only one to ask Modly, and those who wait still see each step', async () => {
    const { modly, context, submit, status, wait } = await setUpRuns()
    modly.hold()
    const runs = [await submit(), await submit({ seconds: 1 })]
    await until(() => isWatched(modlyQueue(context()), runs[0].id))

    const seen = new Set()
    const follower = withToken('a-follower')
    const progress = ({ message, percent }) => seen.add(`${message} ${percent}`)
    await until(async () => (await status(runs[0].runId, follower)).status === 'running')
    const waits = [wait(runs[0].runId, follower), wait(runs[1].runId, { ...follower, progress })]
    await until(() => seen.size > 0)
    modly.release()
    expect((await Promise.all(waits)).map(({ status }) => status)).to.deep.equal(['done', 'done'])
    expect([...seen].filter((line) => line.startsWith('running: Sampling'))).to.have.length.above(1)
    expect(modly.requests.filter(({ headers }) => headers['x-modly-token'])).to.be.empty
  })

  it('is replaced by whoever looks at its run, which would otherwise lose its end', async () => {
    const { modly, user, submit, status } = await setUpRuns()
    modly.hold()
    const { runId } = await submit()
    await user.killProcesses()
    expect((await status(runId)).status).to.equal('running')
    await until(() => user.processes().length > 0)
    modly.release()
    await until(() => user.processes().length === 0)
    await modly.restart()
    expect((await status(runId)).status).to.equal('done')
  })

  it('hides no outage from those who look', async () => {
    const { modly, context, submit, status } = await setUpRuns()
    const { id, runId } = await submit({ seconds: 60 })
    await until(() => isWatched(modlyQueue(context()), id))
    await modly.stop()
    const error = await until(() =>
      status(runId).then(
        () => undefined,
        (thrown) => thrown,
      ),
    )
    expect(error.code).to.equal('BACKEND_UNAVAILABLE')
  })

  itWith('signals')(
    'gives way to a submitter with a new token, and sends the older runs with it',
    async () => {
      const { modly, user, submit, status } = await setUpRuns({ token: 'first-token' })
      modly.hold()
      await submit({}, withToken('first-token'))
      const older = await submit({}, withToken('first-token'))
      // Paused, the old worker still holds its post when the new token comes.
      const [worker] = user.processes()
      await until(() => modly.requests.filter(({ path }) => path.startsWith('/workflow-runs/')).length > 4)
      modly.hang()
      const asked = modly.requests.length
      await until(() => modly.requests.length > asked)
      kill(worker, 'SIGSTOP')
      modly.setToken('second-token')
      modly.hang(false)
      const newer = await submit({}, withToken('second-token'))
      kill(worker, 'SIGCONT')
      modly.release()

      await until(() => user.processes().length === 0)
      for (const { runId } of [older, newer]) expect((await status(runId)).status).to.equal('done')
    },
  )

  it('keeps a run in its place when its token is refused, until someone looks with a good one', async () => {
    const { modly, user, submit, status, wait } = await setUpRuns()
    modly.hold()
    await submit()
    const { runId } = await submit()
    modly.override('POST /generate/from-image', () => {
      modly.override('POST /generate/from-image')
      modly.setToken('second-token')
      return reply(401, { detail: 'Unauthorized' })
    })
    modly.release()
    await until(() => user.processes().length === 0)

    const warnings = []
    expect(await status(runId, { warn: (warning) => warnings.push(warning) })).to.include({
      queuePosition: 1,
    })
    expect(warnings[0].message).to.contain('standing still').and.contain('MODLY_API_TOKEN')
    expect(user.processes()).to.be.empty
    expect((await wait(runId, withToken('second-token'))).status).to.equal('done')
  })

  it('is not started by a read-only server', async () => {
    const { modly, user, submit, wait } = await setUpRuns()
    modly.hold()
    const [active, queued] = [await submit(), await submit()]
    await user.killProcesses()
    const { call, pid } = await user.connect(['--read-only'])
    const look = async ({ runId }) => (await call('modly.workflowRun.status', { runId })).data

    expect((await look(active)).run.status).to.equal('running')
    modly.release()
    const { run, warnings } = await look(queued)
    expect([run.status, warnings?.[0].code]).to.deep.equal(['pending', 'QUEUE_STOPPED'])
    expect(user.processes()).to.deep.equal([pid])
    expect(modly.generations).to.have.length(1)
    expect((await wait(queued.runId)).status).to.equal('done')
  })
})
