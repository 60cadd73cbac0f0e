import { readFileSync } from 'node:fs'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'
import fc from 'fast-check'

import { describeWith } from '../support/needs.js'
import { picture, tagOf, tagOfPicture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { kill, until } from '../support/sandbox.js'

const ROUNDS = Number(process.env.MODLY_FAULT_ROUNDS ?? 5)
const SEED = Number(process.env.MODLY_FAULT_SEED ?? 1)
const VICTIMS = ['create', 'make', 'worker', 'server', 'modly']

/** A fault strikes a few milliseconds after Modly's nth request, which is where the short windows are. */
const moments = fc.sample(
  fc.noBias(
    fc.record({ requests: fc.integer({ min: 0, max: 24 }), delayMs: fc.integer({ min: 0, max: 12 }) }),
  ),
  { seed: SEED, numRuns: ROUNDS },
)

function isWorker(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes('worker.cjs')
  } catch {
    return false
  }
}

/** Starts three runs in three ways and strikes one process. It gives the run ids that callers were told. */
async function playRound({ modly, user, createArgs }, victim, { requests, delayMs }) {
  for (const seed of [1, 2, 3]) await user.write(`${seed}.png`, picture(seed))
  const server = await user.connect()
  const create = user.start(createArgs('--image', '1.png', '--json'))
  const make = user.start(['make', '2.png', '--json'])
  await until(() => modly.requests.length > 0)
  const tool = server.call('modly.workflowRun.createFromImage', {
    imagePath: '3.png',
    modelId: 'probe/generate',
  })
  let isOver = false
  const outcomes = Promise.all([create.done, tool.catch(() => undefined), make.done]).finally(
    () => (isOver = true),
  )

  const workers = () => user.processes().filter(isWorker)
  while (!isOver && victim === 'worker' && workers().length === 0) await sleep(1)
  const due = requests + (victim === 'worker' ? modly.requests.length : 0)
  while (!isOver && modly.requests.length < due) await sleep(1)
  await sleep(delayMs)
  if (victim === 'modly') await modly.restart()
  else if (victim === 'worker') workers().forEach((pid) => kill(pid))
  else if (victim === 'server') kill(server.pid)
  else ({ create, make })[victim].child.kill('SIGKILL')

  const [created, called] = await outcomes
  await server.client.close()
  return [created.code === 0 && JSON.parse(created.stdout).data.run.runId, called?.data?.run.runId].filter(
    Boolean,
  )
}

describeWith('linux')('SIGKILL and restarts at random moments', () => {
  for (const [round, moment] of moments.entries()) {
    const victim = VICTIMS[round % VICTIMS.length]
    it(`round ${round + 1}: ${victim}, ${moment.delayMs} ms after request ${moment.requests}`, async () => {
      const fixture = await setUpRuns({ generationMs: 40 })
      const { modly, user, wait, tagOfRun } = fixture
      const accepted = await playRound(fixture, victim, moment)

      // The next command carries on. It may first have to report a run that the fault cut off.
      const again = await user.json(['make', '2.png'])
      if (!again.ok) {
        expect(again.error.details.status).to.equal('interrupted')
        await user.data(['make', '2.png'])
      }
      expect(tagOf(await readFile(join(user.cwd, '2.glb')))).to.equal(2)
      expect(await readdir(user.cwd)).to.have.members(['a.png', '1.png', '2.png', '3.png', '2.glb'])

      const { runs } = await user.data(['runs', 'list'])
      expect(runs.map(({ runId }) => runId)).to.include.members(accepted)
      const ends = { 1: [], 2: [], 3: [] }
      for (const { runId, inputs } of runs) {
        const run = await wait(runId)
        const seed = Number(inputs.imagePath.at(-5))
        ends[seed].push(run.status)
        if (run.status === 'done') expect(await tagOfRun(run)).to.equal(seed)
        else expect(run.status).to.equal('interrupted')
      }
      // Only a repeated `make` starts a picture again, and only after its run was reported lost.
      for (const [seed, statuses] of Object.entries(ends)) {
        const generated = modly.generations.filter(({ image }) => tagOfPicture(image) === Number(seed))
        expect(generated.length).to.be.at.most(statuses.length)
        expect(statuses.filter((status) => seed !== '2' || status === 'done').length).to.be.at.most(1)
      }
      expect(modly.generations.filter(({ overlapped }) => overlapped)).to.be.empty
      await until(() => user.processes().length === 0)
    })
  }
})
