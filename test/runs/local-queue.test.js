import { existsSync, readFileSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'

import { expect } from 'chai'

import { cancelIfQueued } from '../../dist/core/runs/cancel.js'
import { localRunLimit } from '../../dist/core/runs/local.js'
import { findRecord } from '../../dist/core/runs/store.js'
import { waitForRun } from '../../dist/core/runs/wait.js'
import { createArgs, installProcess, ownWorkspace, putBall } from '../nodes/process-support.js'
import { contextOf } from '../support/context.js'
import { createSandbox, kill, until } from '../support/sandbox.js'

/** Notes its start and its end under the name in its environment, and goes on until the file `go` is there. */
const HELD = `const fs = require('fs')
module.exports = async () => {
  const { HOME, CALLER } = process.env
  fs.appendFileSync(HOME + '/events', '+' + CALLER + ' ')
  while (!fs.existsSync(HOME + '/go')) await new Promise((resolve) => setTimeout(resolve, 20))
  fs.appendFileSync(HOME + '/events', '-' + CALLER + ' ')
  return { text: CALLER }
}`

async function setUp(limit) {
  const user = await createSandbox({ MODLY_LOCAL_RUNS: String(limit) })
  await putBall(ownWorkspace(user))
  await installProcess(user, 'held', { js: HELD, node: { output: 'text' } })
  const [context, path] = [contextOf(user), join(user.home, 'events')]
  const refTo = ({ runId }) => ({ kind: 'processRun', runId })
  return {
    user,
    context,
    refTo,
    start: async (CALLER) => (await user.data(createArgs('held/run'), { env: { CALLER } })).run,
    wait: async (run) => (await waitForRun(context, refTo(run), { timeoutMs: 50_000 })).run,
    events: () => (existsSync(path) ? readFileSync(path, 'utf8').trim().split(' ') : []),
    release: () => user.write(join(user.home, 'go'), ''),
  }
}

describe('the queue of local runs', () => {
  it('has one place per core unless told otherwise', () => {
    expect(localRunLimit({})).to.equal(availableParallelism())
    for (const given of ['0', '1.5', 'many']) {
      expect(() => localRunLimit({ MODLY_LOCAL_RUNS: given })).to.throw('MODLY_LOCAL_RUNS')
    }
  })

  it('bounds runs from many processes, and does the rest unattended, each in its own environment', async () => {
    const { user, start, wait, events, release } = await setUp(2)
    const callers = ['a', 'b', 'c', 'd', 'e']
    const runs = await Promise.all(callers.map(start))
    expect(runs.map(({ status }) => status).sort()).to.deep.equal([
      'queued',
      'queued',
      'queued',
      'running',
      'running',
    ])
    await until(() => events().length >= 2)
    await release()
    await until(() => events().length === 10 && user.processes().length === 0)

    let going = 0
    expect(Math.max(...events().map((event) => (going += event.startsWith('+') ? 1 : -1)))).to.equal(2)
    expect((await Promise.all(runs.map(wait))).map(({ text }) => text)).to.deep.equal(callers)
    expect(await readdir(join(user.stateDir, 'spool'))).to.be.empty
  })

  it('never starts a waiting run that was cancelled, and gives the place of a going one to the next', async () => {
    const { user, context, refTo, start, wait, events, release } = await setUp(1)
    const [a, b, c, d] = [await start('a'), await start('b'), await start('c'), await start('d')]
    expect(d).to.include({ queuePosition: 3, queuedBehind: a.runId })
    await until(() => events().length > 0)

    expect((await user.data(['process-run', 'cancel', b.runId])).run.status).to.equal('canceled')
    for (const run of [a, c]) await cancelIfQueued(context, refTo(run))
    expect((await findRecord(context, a.runId)).state).to.equal('running')
    await user.data(['process-run', 'cancel', a.runId])
    await release()
    expect((await wait(d)).status).to.equal('succeeded')
    expect(events()).to.deep.equal(['+a', '+d', '-d'])
  })

  it('goes on when a run is killed, and when everything is', async () => {
    const { user, context, start, wait, events, release } = await setUp(1)
    const [a, b, c] = [await start('a'), await start('b'), await start('c')]
    await until(() => events().length > 0)
    kill((await findRecord(context, a.runId)).owner.pid)
    await until(() => events().includes('+b'))
    await user.killProcesses()
    await release()
    expect((await wait(c)).status).to.equal('succeeded')
    expect([(await wait(a)).status, (await wait(b)).status]).to.deep.equal(['failed', 'failed'])
  })
})
