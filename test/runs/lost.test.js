import { readFile, utimes, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { reply } from '../support/fake-modly.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

const CREATE = 'POST /generate/from-image'
const SEVEN_WEEKS_AGO = new Date(Date.now() - 49 * 24 * 3600_000)

const recordPath = (user, id) => join(user.stateDir, 'runs', `${id}.json`)

/** Rewrites a record as if all of it had happened seven weeks ago. */
async function age(path, changes) {
  const text = (await readFile(path, 'utf8')).replace(
    /\d{4}-\d\d-\d\dT[\d:.]+Z/g,
    SEVEN_WEEKS_AGO.toISOString(),
  )
  await writeFile(path, JSON.stringify({ ...JSON.parse(text), ...changes }))
}

/** Modly begins the run with the tag 7, and a gateway answers for it. */
function failAtGateway(modly, status) {
  modly.override(CREATE, async ({ form }, usual) => {
    const answer = await usual()
    return JSON.parse(form.params).tag === 7 ? reply(status, { detail: 'Gateway' }) : answer
  })
}

describe('a create whose answer was lost', () => {
  for (const code of [502, 504]) {
    it(`is no refusal when a gateway answers ${code}, sent at once or from the queue`, async () => {
      // A later Modly keeps runs apart by itself, so nothing is unloaded there.
      const { modly, submit, status, wait, tagOfRun } = await setUpRuns({ mode: '0.4.1' })
      failAtGateway(modly, code)
      const error = await submit({ tag: 7, seconds: 60 }).catch((thrown) => thrown)
      expect(error.hint).to.contain('may have begun')
      expect((await status(error.details.runId)).status).to.equal('interrupted')

      modly.hold()
      const warnings = []
      await submit({}, { warn: (warning) => warnings.push(warning) })
      const [lost, last] = [await submit({ tag: 7, seconds: 60 }), await submit({ tag: 8 })]
      modly.release()
      const run = await wait(last.runId)
      expect(await tagOfRun(run)).to.equal(8)
      expect((await status(lost.runId)).status).to.equal('interrupted')
      expect(modly.generations.map(({ overlapped }) => overlapped)).to.deep.equal(Array(4).fill(false))

      // The caller hears of the unloading, or else the run that it was done for tells of it.
      expect([...warnings, ...run.warnings].map(({ code }) => code)).to.deep.equal(
        Array(2).fill('LOST_RUN_STOPPED'),
      )
      expect(run.warnings[0].message).to.contain(lost.runId).and.contain('another client')
    })
  }

  it('keeps its record through a prune while it may be going', async () => {
    const { modly, user, submit } = await setUpRuns()
    modly.dropNextAnswer()
    const error = await submit().catch((thrown) => thrown)
    const prune = async () => (await user.data(['runs', 'prune', '--older-than-days', '0'])).removed
    expect(await prune()).to.equal(0)
    await age(recordPath(user, error.details.runId))
    expect(await prune()).to.equal(1)
  })

  const remains = {
    'was recorded as lost': (path) => age(path),
    'is noticed only now': (path) =>
      age(path, {
        state: 'starting',
        owner: { pid: 0 },
        error: undefined,
        ...{ isUnconfirmed: undefined, startedAt: undefined, finishedAt: undefined },
      }),
    'has a damaged record': async (path) => {
      await writeFile(path, '')
      await utimes(path, SEVEN_WEEKS_AGO, SEVEN_WEEKS_AGO)
    },
  }
  for (const [name, leave] of Object.entries(remains)) {
    it(`unloads nothing by itself, nor seven weeks later if it ${name}`, async () => {
      const { modly, user, submit, wait, sent } = await setUpRuns()
      modly.dropNextAnswer()
      const error = await submit().catch((thrown) => thrown)
      await until(() => user.processes().length === 0 && modly.generations[0].endedAt)
      await leave(recordPath(user, error.details.runId))

      expect((await wait((await submit()).runId)).status).to.equal('done')
      expect(sent(/unload/)).to.be.empty
    })
  }
})

describe('a run that Modly has forgotten', () => {
  it('is not blamed on a restart if nothing watched it for long', async () => {
    const { modly, user, submit, status } = await setUpRuns()
    const { id, runId } = await submit({ seconds: 60 })
    await user.killProcesses()
    await age(recordPath(user, id))
    modly.override(`GET /workflow-runs/${runId}`, () => reply(404, { detail: 'Run not found' }))
    expect((await status(runId)).error)
      .to.contain('30 minutes after its end')
      .and.contain('workspace')
  })
})
