import { existsSync } from 'node:fs'
import { cp, readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { parseArgv } from '../../dist/cli/host/parse-argv.js'
import { detachableFields } from '../../dist/cli/make/detached.js'
import { ModlyError } from '../../dist/core/base/errors.js'
import { isRunning } from '../../dist/core/base/system/process-identity.js'
import { briefOf, shownResults, warningsOfUnlisted } from '../../dist/core/jobs/detached/brief.js'
import { startMake } from '../../dist/core/jobs/detached/start.js'
import { watchMake } from '../../dist/core/jobs/detached/wait.js'
import { contextOf } from '../support/context.js'
import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { picture, tagOf } from '../support/probe.js'
import { createSandbox, kill, packageRoot, until } from '../support/sandbox.js'

async function setUp() {
  const modly = await startFakeModly()
  const user = await createSandbox(modly.env)
  for (const tag of [1, 2, 3, 4]) await user.write(`in/${tag}.png`, picture(tag))
  const recordOf = async (id) =>
    JSON.parse(await readFile(join(user.stateDir, 'makes', `${id}.json`), 'utf8'))

  /** Starts a make while Modly is held, and gives its id once it is waiting for this many runs. */
  async function startHeld(args, runs = 1) {
    modly.hold()
    const { makeId } = await user.data(['make', ...args, '--detach'])
    await until(async () => (await recordOf(makeId)).report?.runs.length === runs && atModly().length === 1)
    return makeId
  }
  async function killWorker(id) {
    const { owner: worker } = await recordOf(id)
    kill(worker.pid)
    await until(() => !isRunning(worker))
  }
  const atModly = () => modly.generations.filter(({ endedAt }) => !endedAt)
  const statuses = async () => (await user.data(['runs', 'list'])).runs.map(({ status }) => status)
  const tagIn = async (name) => tagOf(await readFile(join(user.cwd, name)))
  return { modly, user, recordOf, startHeld, killWorker, atModly, statuses, tagIn }
}

describe('make --detach', () => {
  it("does not get the tool's time to wait", async () => {
    const { input } = await parseArgv(detachableFields, ['a.png', '--detach'], 'make')
    expect(input).to.include({ detach: true }).and.not.have.property('timeoutMs')
  })

  it('returns at once, and make-run wait gives the result, a timeout or the failure', async () => {
    const { modly, user, tagIn } = await setUp()
    modly.hold()
    const { stdout } = await user.run(['make', 'in/1.png', '--detach'])
    const [, id] = /`modly make-run wait (\S+)`/.exec(stdout)
    const early = await user.json(['make-run', 'wait', id, '--timeout-ms', '1'])
    expect([early.code, early.error.code]).to.eql([6, 'TIMEOUT'])
    modly.release()
    expect((await user.run(['make-run', 'wait', id])).stdout).to.match(/^Saved .*1\.glb \(5,120 triangles\)/)
    expect(await tagIn('1.glb')).to.equal(1)
    expect((await user.data(['make-run', 'cancel', id])).state).to.equal('done')

    modly.hold()
    const { makeId } = await user.data(['make', 'in/2.png', '--param', 'fail=It broke', '--detach'])
    modly.release()
    const failed = await user.json(['make-run', 'wait', makeId])
    expect([failed.code, failed.error.code, failed.data.state]).to.eql([1, 'RUN_FAILED', 'failed'])
    expect(failed.error.message).to.include('It broke')
  })

  it('refuses as make itself does', async () => {
    const { user } = await setUp()
    for (const args of [['gone.png'], ['in', '--out', 'a.glb'], ['in/1.png', '--param', 'subdivisions=99']]) {
      const [plain, detached] = await Promise.all(
        [[], ['--detach']].map((more) => user.json(['make', ...args, ...more])),
      )
      expect(plain.ok).to.equal(false)
      expect([detached.code, detached.error]).to.eql([plain.code, plain.error])
    }
    for (const id of ['make-0mxx8qt4g-00000000', '../runs/x'])
      expect((await user.json(['make-run', 'wait', id])).error.code).to.equal('NOT_FOUND')
  })

  it('leaves `modly make wait` to a folder or a file of that name', async () => {
    const { user, tagIn } = await setUp()
    await user.write('cancel', picture(6))
    await user.data(['make', 'cancel'])
    expect(await tagIn('cancel.glb')).to.equal(6)
    await user.write('wait/chair.png', picture(5))
    await user.data(['make', 'wait'])
    expect(await tagIn('chair.glb')).to.equal(5)
    const { error } = await user.json(['make', 'wait', 'make-0mxx8qt4g-1b209d20'])
    expect(error.hint).to.include('modly make-run wait make-0mxx8qt4g-1b209d20')
  })

  it('gives an id while slow checks go on, which then tells of a refusal, or of the make that it joined', async () => {
    const { modly, user, startHeld, atModly } = await setUp()
    const first = await startHeld(['in/1.png'])
    let answer
    const mayAnswer = new Promise((resolve) => (answer = resolve))
    modly.override('GET /model/all', (_request, usual) => mayAnswer.then(usual))
    const context = contextOf(user)
    const repeat = await startMake(context, { inputs: ['in/1.png'] }, 0)
    const wrong = await startMake(context, { inputs: ['in/2.png'], model: 'probe/generat' }, 0)
    expect(await watchMake(context, wrong, 0)).to.nested.include({
      state: 'running',
      'progress.message': 'Checking the inputs',
    })

    answer()
    expect(await watchMake(context, wrong, 50_000)).to.nested.include({
      state: 'failed',
      'error.code': 'VALIDATION_ERROR',
    })
    await until(async () => (await watchMake(context, repeat, 0)).makeId === first)
    expect(await user.data(['make-run', 'cancel', repeat])).to.include({ makeId: first, state: 'cancelled' })
    await until(() => atModly().length === 0)
    expect(modly.generations).to.have.length(1)
  })

  it('is cancelled along with its run at Modly and those in the queue, and keeps what was finished', async () => {
    const { modly, user, startHeld, atModly, statuses, tagIn, recordOf } = await setUp()
    await user.data(['make', 'in/1.png'])
    const id = await startHeld(['in'], 3)
    const { state, summary } = await user.data(['make-run', 'cancel', id])
    expect([state, summary]).to.eql(['cancelled', { done: 0, skipped: 1, failed: 0, planned: 3 }])
    await until(async () => atModly().length === 0 && !isRunning((await recordOf(id)).owner))
    expect(await statuses()).to.eql(['cancelled', 'cancelled', 'cancelled', 'done'])
    expect(modly.generations).to.have.length(2)
    expect((await user.json(['make-run', 'wait', id])).error.code).to.equal('RUN_CANCELLED')

    modly.release()
    expect((await user.data(['make', 'in'])).summary).to.eql({ done: 3, skipped: 1, failed: 0, planned: 0 })
    expect(await Promise.all(['1.glb', '4.glb'].map(tagIn))).to.eql([1, 4])
  })

  it('cancels a run that two makes share only with the second', async () => {
    const { user, startHeld, atModly } = await setUp()
    const first = await startHeld(['in/1.png'])
    const second = await startHeld(['in/1.png', '--format', 'stl'])
    const { warnings } = await user.data(['make-run', 'cancel', first])
    expect([warnings.map(({ code }) => code), atModly().length]).to.eql([['RUN_SHARED'], 1])
    await user.data(['make-run', 'cancel', second])
    await until(() => atModly().length === 0)
  })

  it('has failed once its worker is killed, and asking again picks up its run', async () => {
    const { modly, user, startHeld, killWorker, tagIn } = await setUp()
    const id = await startHeld(['in/1.png'])
    await killWorker(id)
    const { error, data } = await user.json(['make-run', 'wait', id])
    expect([data.state, error.details.reason]).to.eql(['failed', 'worker_lost'])
    expect(error.hint).to.include('Ask for the same again')

    const again = await startHeld(['in/1.png'])
    modly.release()
    await user.data(['make-run', 'wait', again])
    expect([await tagIn('1.glb'), modly.generations.length]).to.eql([1, 1])
  })

  for (const fate of ['killed', 'frozen']) {
    const test = fate === 'frozen' ? itWith('signals') : it
    test(`can be cancelled though its worker is ${fate}`, async () => {
      const { user, startHeld, killWorker, atModly, recordOf } = await setUp()
      const id = await startHeld(['in/1.png'])
      const { owner: worker } = await recordOf(id)
      if (fate === 'killed') await killWorker(id)
      else process.kill(worker.pid, 'SIGSTOP')
      expect((await user.data(['make-run', 'cancel', id])).state).to.equal('cancelled')
      await until(() => atModly().length === 0)
      expect(isRunning(worker)).to.equal(false)
    })
  }

  it('sends a secret param to Modly, and stores it nowhere', async () => {
    const { modly, user } = await setUp()
    const secret = 'Zq81-not-for-the-disk'
    modly.hold()
    const params = ['--param', `api_key=${secret}`, '--param', `fail=Refused the key ${secret}`]
    const { makeId } = await user.data(['make', 'in/1.png', ...params, '--detach'])
    modly.release()
    expect((await user.json(['make-run', 'wait', makeId])).error.message).to.include('Refused the key ***')
    expect(modly.generations[0].params.api_key).to.equal(secret)
    const entries = await readdir(join(user.stateDir, 'makes'), { recursive: true })
    const paths = entries
      .filter((name) => name.endsWith('.json'))
      .map((name) => join(user.stateDir, 'makes', name))
    expect(paths).to.have.length(1)
    for (const path of paths) expect(await readFile(path, 'utf8')).to.not.include(secret)
    expect(await readdir(join(user.stateDir, 'spool'))).to.eql([])
  })

  it('is pruned once it has ended, and never before', async () => {
    const { modly, user, startHeld } = await setUp()
    const prune = async (days) => (await user.data(['runs', 'prune', '--older-than-days', days])).removedMakes
    const id = await startHeld(['in/1.png'])
    expect(await prune('0')).to.equal(0)
    await user.data(['make-run', 'cancel', id])
    modly.release()
    expect([await prune('1'), await prune('0')]).to.eql([0, 1])
    expect(await readdir(join(user.stateDir, 'makes'), { recursive: true })).to.eql([])
  })

  it('opens the stored records of version 1', async () => {
    const user = await createSandbox()
    const makes = join(user.stateDir, 'makes')
    await cp(join(packageRoot, 'test/fixtures/stored/makes-v1'), makes, { recursive: true })
    const ids = (await readdir(makes))
      .filter((name) => name.endsWith('.json'))
      .map((name) => name.slice(0, -5))
    const [mixed, lost] = await Promise.all(ids.sort().map((id) => user.json(['make-run', 'wait', id])))
    expect(mixed.data.results.map(({ status }) => status)).to.eql(['done', 'failed'])
    expect(mixed.error).to.include({ code: 'RUN_FAILED', message: '1 of 2 inputs failed.' })
    expect(lost.error.details.reason).to.equal('worker_lost')
    expect((await user.data(['runs', 'prune', '--older-than-days', '0'])).removedMakes).to.equal(2)
    expect(existsSync(join(makes, `${ids[0]}.json`))).to.equal(false)
  })

  it('counts the warnings of the results that a large batch does not list', () => {
    const warnings = ['One way.', 'Another.'].map((message) => ({ code: 'SHAPE_DAMAGED', message }))
    const all = Array.from({ length: 24 }, (_, index) => ({
      out: join('out', `${index}.glb`),
      ...(index % 2 && { warnings }),
    }))
    const [{ code, message }, ...others] = warningsOfUnlisted(all)
    expect([code, others]).to.eql(['SHAPE_DAMAGED', []])
    expect(message).to.match(/^12 results have this warning: 1\.glb, 3\.glb, .* 19\.glb and more\.$/)
    expect(warningsOfUnlisted(all.slice(0, 10))).to.eql([])
  })

  it('reports a batch of 1,000 by its summary and its first failures', () => {
    const error = new ModlyError('RUN_FAILED', 'It broke.', { details: { long: 'x'.repeat(500) } })
    const all = Array.from({ length: 1000 }, (_, index) =>
      index % 10 ? { input: `${index}`, status: 'done' } : { input: `${index}`, status: 'failed', error },
    )
    const brief = JSON.parse(JSON.stringify(briefOf(all)))
    const [results, summary] = [shownResults(brief), brief.summary]
    expect(summary).to.eql({ done: 900, skipped: 0, failed: 100, planned: 0 })
    expect(results).to.have.length(25)
    expect(results[1]).to.eql({
      input: '10',
      status: 'failed',
      error: { code: 'RUN_FAILED', message: 'It broke.', hint: error.hint },
    })
  })
})
