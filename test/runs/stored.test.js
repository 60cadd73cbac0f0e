import { createHash } from 'node:crypto'
import { cp, readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { readRecord } from '../../dist/core/base/system/records.js'
import { WORKER_FORMAT } from '../../dist/core/runs/queue-worker.js'
import { localQueue, queuedIds } from '../../dist/core/runs/queue.js'
import { readLaunch, readSpool } from '../../dist/core/runs/spool.js'
import { setUpRuns } from '../support/runs.js'
import { packageRoot } from '../support/sandbox.js'

const sample = join(packageRoot, 'test', 'fixtures', 'stored', 'runs-v1')
const sha256 = (text) => createHash('sha256').update(text).digest('hex')

/** Two names in a state folder are hashes of an address and a path, so the sample has them under plain ones. */
async function restore({ modly, user }) {
  const state = join(sample, 'state')
  await cp(state, user.stateDir, { recursive: true })
  for (const name of ['a.png', 'a.glb']) await cp(join(sample, name), join(user.cwd, name))
  for (const name of await readdir(join(state, 'runs'))) {
    const text = await readFile(join(state, 'runs', name), 'utf8')
    await user.write(join(user.stateDir, 'runs', name), text.replace('{url}', modly.url))
  }
  const queue = sha256(`loopback:${new URL(modly.url).port}`).slice(0, 16)
  await cp(join(state, 'queue'), join(user.stateDir, 'queues', queue), { recursive: true })
  const out = join(user.cwd, 'a.glb')
  const made = { ...JSON.parse(await readFile(join(state, 'made.json'), 'utf8')), out }
  await user.write(join(user.stateDir, 'made', `${sha256(out)}.json`), JSON.stringify(made))
}

describe('a state folder of format 1', () => {
  it('opens whole: records, ids, keys, the queue and what make wrote', async () => {
    const fixture = await setUpRuns()
    const { modly, user, create, wait, status, tagOfRun } = fixture
    await restore(fixture)

    const { runs, warnings } = await user.data(['runs', 'list'])
    expect(warnings).to.be.undefined
    const [queued, ...older] = runs
    expect(older.map(({ status }) => status)).to.deep.equal(['interrupted', 'succeeded', 'done', 'done'])
    expect(await tagOfRun(await wait(queued.runId))).to.equal(5)

    const first = runs.at(-1)
    expect((await status(first.runId)).sceneCandidate.workspace_path).to.equal(first.output)
    expect((await create('--idempotency-key', 'first', '--param', 'tag=3')).runId).to.equal(first.runId)
    expect((await user.data(['make', 'a.png', '--param', 'subdivisions=0'])).summary.skipped).to.equal(1)
    expect(modly.generations).to.have.length(1)
  })

  it("opens the local queue: its order, its worker and a waiting run's environment", async () => {
    const context = { settings: { stateDir: join(sample, '..', 'local-queue-v1') } }
    const queue = localQueue(context)
    const [id] = await queuedIds(queue)
    expect((await readLaunch(context, id)).env).to.deep.equal({ LANG: 'C' })
    expect((await readRecord(join(queue.folder, 'worker.json'), WORKER_FORMAT)).pid).to.equal(4242)
  })

  it('opens the waiting request of a built-in, which the first release did not name', async () => {
    const context = { settings: { stateDir: join(sample, '..', 'local-queue-v1') } }
    const [id] = await queuedIds(localQueue(context))
    const { request } = await readSpool(context, id)
    expect(request).to.eql({ nodeId: 'builtin/inflate', params: { resolution: 32 } })
  })
})

describe('a state folder of format 2', () => {
  it('opens whole: runs, their ids, a make and the local queue', async () => {
    const { user, wait, status } = await setUpRuns()
    await cp(join(sample, '..', 'runs-v2'), user.stateDir, { recursive: true })
    const { runs, warnings } = await user.data(['runs', 'list'])
    expect(warnings).to.be.undefined
    const [queued, ...older] = runs
    expect(older.map(({ status }) => status)).to.eql(['error', 'error', 'succeeded', 'done'])
    expect((await status(older[3].runId)).sceneCandidate.workspace_path).to.equal(older[3].output)
    expect((await wait(queued.runId)).status).to.equal('done')
    const [made] = (await user.data(['make-run', 'list'])).results
    expect(made).to.include({ status: 'failed', model: 'probe/generate', take: 1 })
  })
})
