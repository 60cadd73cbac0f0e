import { readdir, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { moveMesh, rotation } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { paramsOfTake } from '../../dist/core/steps/seeds.js'
import { connectAgent } from '../mcp/support.js'
import { drawing } from '../support/drawings.js'
import { doll, grey, photograph } from '../support/figures.js'
import { workflow } from '../support/kit.js'
import { picture, sphereGlb } from '../support/probe.js'
import { until } from '../support/sandbox.js'
import { setUpShapes } from './support.js'

describe("a take's seed", () => {
  const CASES = [
    [{ default: -1 }, undefined, 1, 1],
    [{ default: -1 }, undefined, 3, 3],
    [{ default: 0 }, undefined, 2, 2],
    [{ default: 42 }, undefined, 3, 44],
    [{ default: 42 }, -1, 2, 2],
    [{ default: 42 }, 0, 1, 0],
    [{ default: 42 }, 7, 2, 8],
    [{}, undefined, 1, 1],
    [{ default: 9, min: 0, max: 9 }, undefined, 2, 0],
    [{ default: -1, min: -1, max: 2147483647 }, 2147483647, 2, 0],
    [{ default: -1, min: 100 }, undefined, 2, 101],
  ]
  it('is the first seed + take - 1, within the declared range', () => {
    for (const [spec, seed, take, expected] of CASES) {
      const node = { params: [{ id: 'seed', type: 'int', ...spec }] }
      const settled = paramsOfTake(node, { given: { seed }, sent: {}, files: {} }, { take, repeats: 0 })
      expect([settled.seed, settled.params.sent.seed], JSON.stringify([spec, seed, take])).to.eql([
        expected,
        expected,
      ])
    }
  })
})

describe('takes', () => {
  it('are made side by side, and one is then finished, chosen and refined with no other seed', async () => {
    const { make, seeds, tagIn, user, read } = await setUpShapes()
    const tries = await make('1.png', { takes: 3 })
    expect(tries.names).to.eql(['1.take-1.glb', '1.take-2.glb', '1.take-3.glb'])
    expect(tries.results.map(({ take, seed }) => [take, seed])).to.eql([
      [1, 5],
      [2, 6],
      [3, 7],
    ])
    expect(tries.preview).to.equal(join(user.cwd, '1.takes.png'))
    expect(await sharp(await read('1.takes.png')).metadata()).to.include({ width: 1536, height: 1536 })
    expect((await make('1.png', { dryRun: true })).first.take, 'none is chosen').to.equal(1)

    expect((await make('1.png', { take: 2 })).first).to.include({ reused: true, seed: 6, model: 'kit/shape' })
    await make('1.png', { outDir: 'elsewhere' })
    expect([await tagIn('1.glb'), await tagIn('elsewhere/1.glb')]).to.eql([102, 102])
    await make('1.png', { param: ['steps=40'] })
    expect(seeds()).to.eql([5, 6, 7, 6])
    expect((await make('.', { dryRun: true })).names, 'its picture is no input').to.eql([
      '1.glb',
      '2.glb',
      '3.glb',
    ])
  })

  it('leave a file its own, and say how to get the one that was chosen since', async () => {
    const { make, tagIn, user, remove } = await setUpShapes()
    await make('1.png', { out: 'old.glb' })
    expect((await make('1.png', { fresh: true })).first).to.include({ take: 2, reused: false })
    const { stdout } = await user.run(['make', '1.png', '--model', 'kit/shape', '--out', 'old.glb'])
    expect(stdout).to.contain('Take 1, seed 5').and.contain('--take 2 gives that one')
    await remove('old.glb')
    expect((await make('1.png', { out: 'old.glb' })).first).to.include({
      status: 'done',
      take: 1,
      chosenTake: 2,
    })
    expect(await tagIn('old.glb')).to.equal(101)
    await make('1.png', { out: 'old.glb', take: 2 })
    expect(await tagIn('old.glb')).to.equal(102)
  })

  it('go on where an interrupted --fresh stopped, and then begin anew', async () => {
    const { make, modly, user } = await setUpShapes()
    for (let tag = 1; tag <= 6; tag++) await user.write(`in/${tag}.png`, picture(tag))
    const fresh = (own) => make('in', { outDir: 'out', fresh: true }, own)
    await make('in', { outDir: 'out' })
    const stop = new AbortController()
    const stopped = fresh({ signal: stop.signal })
    await until(() => modly.generations.length >= 9)
    stop.abort()
    await stopped
    expect((await fresh()).results.map(({ take }) => take)).to.eql([2, 2, 2, 2, 2, 2])
    expect(modly.generations).to.have.length(12)
    expect((await fresh()).results.map(({ take }) => take)).to.eql([3, 3, 3, 3, 3, 3])
  })

  it('run a model without a seed again, and are none for a node that always gives the same', async () => {
    const { make, modly } = await setUpShapes()
    const { results } = await make('1.png', { model: 'kit/sides', takes: 2 })
    expect(results.map(({ seed }) => seed)).to.eql([null, null])
    expect(modly.generations).to.have.length(2)
    const { names, first, codes } = await make('2.png', {
      model: 'builtin/inflate',
      param: ['resolution=16'],
      takes: 2,
    })
    expect([names, first.take, codes]).to.eql([['2.glb'], null, ['NO_TAKES']])
    expect((await make('1.png', { take: 2, fresh: true })).error.code).to.equal('INVALID_USAGE')
  })

  it("start at a workflow's saved seed, and are shared with a chain of the same steps", async () => {
    const { make, user, seeds } = await setUpShapes()
    await user.write(
      'flow.json',
      workflow({ pic: ['image'], gen: ['kit/shape', { seed: 70 }] }, ['pic > gen']),
    )
    await make('1.png', { model: undefined, workflow: 'flow.json', take: 3 })
    expect((await make('1.png', { param: ['seed=70'], out: 'chain.glb' })).first).to.include({
      take: 3,
      reused: true,
    })
    expect(seeds()).to.eql([72])
  })

  it('reach an agent as one picture, and one of them is made again with more detail', async () => {
    const { user, seeds } = await setUpShapes()
    const { finish: call } = await connectAgent(user)
    const job = { inputs: ['1.png'], model: 'kit/shape', outDir: user.cwd, timeoutMs: 50_000 }
    const tries = await call('modly.make', { ...job, takes: 2 })
    expect([tries.data.preview, Boolean(tries.image)]).to.eql([join(user.cwd, '1.takes.png'), true])
    expect(tries.data.results[1].failedChecks).to.be.an('array')
    const again = await call('modly.make', { ...job, take: 2, params: { steps: 40 }, timeLimit: '20m' })
    expect(again.data?.state, again.text).to.equal('done')
    expect(seeds()).to.eql([5, 6, 6])
  })

  it('are stood up when they are drawn or named, and are otherwise saved as the model gave them', async () => {
    const { make, modly, user, read } = await setUpShapes()
    const lying = await encodeGlb(moveMesh(doll(10), rotation('x', 90)))
    modly.meddleWithResults(() => lying)
    await user.write('doll.png', await (await photograph(doll())).png().toBuffer())
    await make('doll.png', { out: 'plain.glb' })
    expect(Buffer.compare(await read('plain.glb'), lying)).to.equal(0)
    for (const look of [{ preview: true }, { take: 1, out: 'named.glb' }]) {
      const { size } = (await make('doll.png', look)).first
      expect(size.indexOf(Math.max(...size))).to.equal(1)
    }
    expect(await readdir(join(user.stateDir, 'fits')), 'both are turned by one fit').to.have.length(1)
  })

  it('are drawn as they are finished, in a USDZ too', async () => {
    const { make, modly, user, read } = await setUpShapes()
    const lying = await encodeGlb(moveMesh(grey(doll(10)), rotation('x', 90)))
    modly.meddleWithResults(() => lying)
    await user.write('doll.png', await (await photograph(doll())).png().toBuffer())
    const shown = {
      for: 'ar',
      height: { millimetres: 300 },
      textureSize: 256,
      preview: true,
      camera: 'front',
    }
    expect((await make('doll.png', shown)).names).to.eql(['doll.usdz'])
    const { data, info } = await sharp(await read('doll.preview.png'))
      .trim()
      .raw()
      .toBuffer({ resolveWithObject: true })
    expect(info.height).to.be.above(info.width * 1.3)
    const belly = (Math.round(info.height * 0.5) * info.width + Math.round(info.width * 0.3)) * info.channels
    expect(data[belly + 2], 'blue').to.be.above(data[belly] + 80)
  })

  it('are shown standing, however the model gave them', async () => {
    const { make, modly, user, read } = await setUpShapes()
    await user.write('doll.png', await (await photograph(doll())).png().toBuffer())
    const lying = await encodeGlb(moveMesh(doll(10), rotation('x', 90)))
    modly.meddleWithResults(() => lying)
    for (const format of ['glb', 'ply']) {
      await make('doll.png', { takes: 1, format, outDir: format })
      const tile = { left: 780, top: 80, width: 740, height: 680 }
      const { data, info } = await sharp(await read(`${format}/doll.takes.png`))
        .extract(tile)
        .removeAlpha()
        .raw()
        .toBuffer({ resolveWithObject: true })
      const rowsWhere = (isColor) =>
        Array.from({ length: data.length / 3 }, (_, at) => at)
          .filter((at) => isColor(...data.subarray(at * 3, at * 3 + 3)))
          .map((at) => at / info.width)
      const [head, legs] = [
        rowsWhere((r, g, b) => r > g + 40 && r > b + 40),
        rowsWhere((r, g, b) => g > r + 40 && g > b + 40),
      ]
      expect(head.at(-1), format).to.be.below(legs[0])
    }
  })

  it('outlast runs prune', async () => {
    const { make, user, modly, tagIn } = await setUpShapes()
    await make('1.png', { take: 2 })
    await user.data(['runs', 'prune', '--older-than-days', '0'])
    expect(await readdir(join(user.stateDir, 'runs'))).to.be.empty
    await make('1.png', { outDir: 'print' })
    expect([await tagIn('print/1.glb'), modly.generations.length]).to.eql([101, 1])
  })

  it('warn before and when one must be generated again, and replace no file whose shape that loses', async () => {
    const { make, modly, emptyWorkspace, tagIn } = await setUpShapes()
    await make('1.png')
    await emptyWorkspace()
    expect((await make('1.png', { out: 'b.glb', dryRun: true })).codes).to.eql(['REGENERATED'])
    expect((await make('1.png', { faces: 100 })).error.message).to.contain('no longer kept')
    expect((await make('1.png', { out: 'b.glb' })).codes).to.eql(['REGENERATED'])

    await writeFile(join(modly.extensionsDir, 'kit', 'helper.py'), 'NEW = True\n')
    const skipped = await make('1.png', { out: 'b.glb' })
    expect([skipped.first.status, skipped.codes]).to.eql(['skipped', ['NODE_CHANGED']])
    expect((await make('1.png', { out: 'b.glb', faces: 100 })).error.message).to.contain('no longer kept')
    expect((await make('1.png', { out: 'c.glb' })).warnings[0].message).to.contain('kit/shape has changed')
    expect([await tagIn('1.glb'), await tagIn('b.glb'), await tagIn('c.glb')]).to.eql([101, 102, 103])
  })

  it('need no earlier step whose own result has gone', async () => {
    const { make, modly, models } = await setUpShapes()
    const chain = { model: 'kit/paint', then: ['kit/shape'], prompt: ['a cat'] }
    await make([], chain)
    const folder = join(modly.workspaceDir, 'Workflows')
    await writeFile(
      join(
        folder,
        (await readdir(folder)).find((name) => name.endsWith('.png')),
      ),
      'gone',
    )
    expect((await make([], { ...chain, format: 'stl' })).first.reused).to.be.true
    expect((await models()).map(({ node }) => node)).to.eql(['paint', 'shape'])
  })
})

describe('--retakes', () => {
  /** The subject is a disc, whose outline a sphere has and a card has not. Seeds in `bad` give the card. */
  async function setUpCards(bad) {
    const shapes = await setUpShapes()
    const { modly, user } = shapes
    await user.write('ball.png', await drawing('<circle cx="100" cy="100" r="70"/>').png().toBuffer())
    await user.write('card.obj', 'v 0 0 0\nv 4 0 0\nv 4 1 0\nv 0 1 0\nf 1 2 3\nf 1 3 4\n')
    await user.write('ball.glb', sphereGlb({ subdivisions: 3 }))
    await user.data(['mesh', 'convert', 'card.obj', '--out', 'card.glb'])
    const card = await shapes.read('card.glb')
    modly.meddleWithResults(({ params }) => (bad.includes(params.seed) ? card : undefined))
    return shapes
  }

  it('saves and chooses the first take that passes, and --takes shows each verdict', async () => {
    const { make, seeds, user } = await setUpCards([5, 6])
    const { first } = await make('ball.png', { retakes: 3, out: 'a.glb' })
    expect(first).to.deep.include({ status: 'done', take: 3, failedChecks: [] })
    expect((await make('ball.png', { out: 'b.stl' })).first.take).to.equal(3)
    const { results } = await make('ball.png', { takes: 3, outDir: 'tries', gallery: true })
    expect(results.map(({ failedChecks }) => failedChecks.length > 0)).to.eql([true, true, false])
    expect(seeds()).to.eql([5, 6, 7])
    expect(await readdir(user.cwd)).to.include('a.glb')
  })

  it("fails an input whose takes all fail, names each one's fault, and saves nothing", async () => {
    const { make, seeds, user } = await setUpCards([5, 6])
    for (let round = 0; round < 2; round++) {
      const { error } = await make('ball.png', { retakes: 1, out: 'a.glb' })
      expect(error.message).to.match(/Take 1: (OUTLINE_MISMATCH|FLAT).*Take 2: (OUTLINE_MISMATCH|FLAT)/)
    }
    expect(seeds()).to.eql([5, 6])
    expect(await readdir(user.cwd)).not.to.include('a.glb')
  })
})
