import { readdir } from 'node:fs/promises'

import { expect } from 'chai'

import { TimeLimits } from '../../dist/core/steps/time-limits.js'
import { picture, sphereGlb, tagOfPicture } from '../support/probe.js'
import { setUpShapes } from './support.js'

const OUT_OF_MEMORY = 'CUDA out of memory. Tried to allocate 2.00 GiB.'

async function withFolder(size) {
  const shapes = await setUpShapes()
  for (let tag = 1; tag <= size; tag++) await shapes.user.write(`in/${tag}.png`, picture(tag))
  return { ...shapes, batch: (more) => shapes.make('in', { outDir: 'out', ...more }) }
}

describe('a broken result', () => {
  function edited(change) {
    const glb = sphereGlb({ subdivisions: 0 })
    change(glb, 28 + glb.readUInt32LE(12))
    return glb
  }
  const BROKEN = {
    'NaN positions': edited((glb, binary) => glb.writeFloatLE(NaN, binary)),
    'bad indices': edited((glb) => glb.fill(0x7f, glb.length - 4)),
    'no mesh': edited((glb) => glb.write('"nodes":[ ]', glb.indexOf('"nodes":[0]'))),
    text: Buffer.from('Internal Server Error\r\n'),
  }

  it('is a failure, is not saved, and is not reused', async () => {
    const { make, modly, user } = await setUpShapes()
    for (const [name, bytes] of Object.entries(BROKEN)) {
      modly.meddleWithResults(() => bytes)
      expect((await make('1.png', { outDir: 'out' })).error?.details.reason, name).to.equal('broken_result')
    }
    expect(await readdir(user.cwd)).not.to.include('out')
    modly.meddleWithResults(() => undefined)
    expect((await make('1.png')).first).to.include({ status: 'done', reused: false })
    expect(modly.generations).to.have.length(5)
  })

  it('is blamed on the node that gave it, and made again, when a later node fails on it', async () => {
    const { make, modly, models, meddle } = await setUpShapes()
    modly.meddleWithResults(() => BROKEN['NaN positions'])
    meddle((_, form) => (form.model_id === 'kit/texture' ? { fail: 'Bad mesh' } : {}))
    expect((await make('1.png', { then: ['kit/texture'] })).error.message).to.match(/^kit\/shape gave .*NaN/)
    modly.meddleWithResults(() => undefined)
    meddle(() => ({}))
    await make('1.png', { then: ['kit/texture'] })
    expect((await models()).map(({ node }) => node)).to.eql(['shape', 'texture', 'shape', 'texture'])
  })
})

describe('a batch that goes wrong', () => {
  it('unloads a model that leaks, and tries its run again', async () => {
    const { batch, modly, meddle } = await withFolder(7)
    let held = 0
    modly.override('POST /model/unload-all', (_, usual) => ((held = 0), usual()))
    meddle(() => (++held > 3 ? { fail: OUT_OF_MEMORY } : {}))
    expect((await batch()).summary).to.include({ done: 7, failed: 0 })
  })

  it('stops after five failures with one cause, and gives the cause once', async () => {
    const { batch, meddle, modly } = await withFolder(30)
    meddle(() => ({ fail: OUT_OF_MEMORY.replace('2.00', modly.generations.length) }))
    const { summary, error, results } = await batch()
    expect(summary.failed).to.be.within(5, 7)
    expect([summary.failed + summary.planned, error.details.reason]).to.eql([30, 'batch_stopped'])
    expect(results.filter((result) => result.error?.details.diagnosis)).to.have.length(1)
    expect(modly.generations.length).to.be.at.most(14)
  })

  it('gets past five bad inputs in a row when it is repeated', async () => {
    const { batch, meddle } = await withFolder(12)
    meddle((_, { image }) => (tagOfPicture(image.bytes) <= 5 ? { fail: 'No subject' } : {}))
    expect((await batch()).summary.planned).to.be.above(0)
    const { summary } = await batch()
    expect([summary.done + summary.skipped, summary.failed]).to.eql([7, 5])
  })

  it('cancels a run that outlasts --time-limit, counting no time in the queue, and goes on', async () => {
    const { user, meddle } = await withFolder(3)
    meddle((_, { image }) => (tagOfPicture(image.bytes) === 1 ? { seconds: 600 } : {}))
    const args = ['make', 'in', '--model', 'kit/shape', '--time-limit']
    const { data } = await user.json([...args, '4s'])
    expect(data.results.map(({ status, error }) => error?.details.reason ?? status)).to.eql([
      'time_limit',
      'done',
      'done',
    ])
    expect((await user.json([...args, '20'])).error.message).to.contain('such as 90s')
  })

  it('limits a run to ten times the median of three, and never to under ten minutes', () => {
    const limits = new TimeLimits()
    const after = (node, ...minutes) => {
      for (const one of minutes) limits.note(node, one * 60_000)
      return limits.of(node) / 60_000
    }
    expect([after('a', 2, 30), after('a', 3), after('b', 0.1, 0.1, 0.1), after('c')]).to.eql([
      Infinity,
      30,
      10,
      Infinity,
    ])
  })
})
