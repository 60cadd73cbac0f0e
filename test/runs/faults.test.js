import { readFileSync } from 'node:fs'
import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'
import fc from 'fast-check'

import { workflow } from '../support/kit.js'
import { describeWith } from '../support/needs.js'
import { isRefined, picture, tagOf, tagOfPicture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { kill, until } from '../support/sandbox.js'

const ROUNDS = Number(process.env.MODLY_FAULT_ROUNDS ?? 10)
const SEED = Number(process.env.MODLY_FAULT_SEED ?? 1)
const VICTIMS = ['create', 'make', 'worker', 'server', 'modly']

const FLOW = workflow(
  {
    pic: ['image'],
    gen: ['probe/generate'],
    refine: ['probe/refine'],
    fewer: ['mesh-optimizer/optimize', { target_faces: 500 }],
  },
  ['pic > gen > refine:1 > fewer', 'pic > refine:0'],
)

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
async function playRound({ modly, user, createArgs }, { victim, makeArgs, requests, delayMs }) {
  for (const seed of [1, 2, 3]) await user.write(`${seed}.png`, picture(seed))
  const server = await user.connect()
  const create = user.start(createArgs('--image', '1.png', '--json'))
  const make = user.start([...makeArgs, '--json'])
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
    const isWorkflow = round % 2 === 1
    const makeArgs = [
      'make',
      '2.png',
      ...(isWorkflow ? ['--workflow', 'flow.json'] : ['--model', 'probe/generate']),
    ]
    const requests = moment.requests * (isWorkflow ? 2 : 1)
    const title = `${victim}${isWorkflow ? ' under a workflow' : ''}, ${moment.delayMs} ms after request ${requests}`
    it(`round ${round + 1}: ${title}`, async () => {
      const fixture = await setUpRuns({ generationMs: 40 })
      const { modly, user, wait, tagOfRun } = fixture
      await user.write('flow.json', FLOW)
      const accepted = await playRound(fixture, { ...moment, requests, victim, makeArgs })

      // The next command carries on. It may first have to report a run that the fault cut off.
      const again = await user.json(makeArgs)
      if (!again.ok) {
        expect(again.error.details.status).to.equal('interrupted')
        await user.data(makeArgs)
      }
      const mesh = await readFile(join(user.cwd, '2.glb'))
      expect([tagOf(mesh), isRefined(mesh)]).to.deep.equal([2, isWorkflow])
      expect(await readdir(user.cwd)).to.have.members([
        '.modly-made',
        'a.png',
        '1.png',
        '2.png',
        '3.png',
        'flow.json',
        '2.glb',
      ])

      const { runs } = await user.data(['runs', 'list'])
      expect(runs.map(({ runId }) => runId)).to.include.members(accepted)
      const ends = new Map()
      for (const { runId, inputs } of runs.filter(({ kind }) => kind === 'workflowRun')) {
        const run = await wait(runId)
        const seed = Number(inputs.imagePath.at(-5))
        const step = `${inputs.modelId} ${seed}`
        ends.set(step, [...(ends.get(step) ?? []), run.status])
        if (run.status === 'done') expect(await tagOfRun(run)).to.equal(seed)
        else expect(run.status).to.equal('interrupted')
      }
      // Only a repeated `make` starts a step again, and only after its run was reported lost.
      const generated = modly.generations.map(({ modelId, image }) => `${modelId} ${tagOfPicture(image)}`)
      for (const step of new Set([...generated, ...ends.keys()])) {
        const statuses = ends.get(step) ?? []
        expect(generated.filter((other) => other === step).length).to.be.at.most(statuses.length)
        expect(statuses.filter((status) => !step.endsWith('2') || status === 'done').length).to.be.at.most(1)
      }
      expect(
        runs.filter(({ kind, status }) => kind === 'processRun' && status === 'succeeded'),
      ).to.have.length(Number(isWorkflow))
      expect(modly.generations.filter(({ overlapped }) => overlapped)).to.be.empty
      await until(() => user.processes().length === 0)
    })
  }
})
