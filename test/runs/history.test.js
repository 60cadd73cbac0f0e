import { existsSync } from 'node:fs'
import { readdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

describe('runs list and prune', () => {
  async function withThreeRuns() {
    const fixture = await setUpRuns()
    const { modly, user, create, wait } = fixture
    const done = await wait((await create('--idempotency-key', 'k')).runId)
    const failed = await create('--param', 'fail=It broke')
    await until(() => modly.generations[1].endedAt)
    modly.hold()
    const running = await create()
    await fixture.untilRunning(running.runId)
    const list = async (...args) => (await user.data(['runs', 'list', ...args])).runs
    return { ...fixture, done, failed, running, list }
  }

  it('lists runs newest first, as they are now', async () => {
    const { user, done, failed, running, list } = await withThreeRuns()
    const runs = await list()
    expect(runs.map(({ runId, status }) => [runId, status])).to.deep.equal([
      [running.runId, 'running'],
      [failed.runId, 'error'],
      [done.runId, 'done'],
    ])
    expect(runs[2]).to.nested.include({
      kind: 'workflowRun',
      'inputs.imagePath': join(user.cwd, 'a.png'),
      output: done.sceneCandidate.workspace_path,
    })
    expect(await list('--status', 'failed')).to.deep.equal([runs[1]])
    expect(await list('--limit', '1')).to.deep.equal([runs[0]])
  })

  it('prunes only finished runs of that age, frees their keys and keeps their meshes', async () => {
    const { modly, user, create, done, running, list } = await withThreeRuns()
    const prune = (days) => user.data(['runs', 'prune', '--older-than-days', days])
    expect(await prune('1')).to.deep.equal({ removed: 0, removedFiles: 0, removedMakes: 0 })
    expect(await prune('0')).to.deep.equal({ removed: 2, removedFiles: 0, removedMakes: 0 })
    expect((await list()).map(({ runId }) => runId)).to.deep.equal([running.runId])
    expect(existsSync(join(modly.workspaceDir, done.sceneCandidate.workspace_path))).to.be.true
    expect((await create('--idempotency-key', 'k')).runId).to.not.equal(done.runId)
  })

  it('reports and skips a damaged record, and the rest keep working', async () => {
    const { modly, user, create, wait, done } = await withThreeRuns()
    const folder = join(user.stateDir, 'runs')
    const [oldest, , newest] = (await readdir(folder)).sort()
    await writeFile(join(folder, oldest), '{"formatVersion": 1, "id"')
    await writeFile(join(folder, newest), '')

    const { runs, warnings } = await user.data(['runs', 'list'])
    expect(runs).to.have.length(1)
    expect(warnings.map(({ code }) => code)).to.deep.equal(['RECORD_UNREADABLE', 'RECORD_UNREADABLE'])
    expect((await wait(done.runId)).status).to.equal('done')
    const next = await create()
    modly.release()
    expect((await wait(next.runId)).status).to.equal('done')
  })
})
