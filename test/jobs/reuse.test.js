import { existsSync } from 'node:fs'
import { readdir, readFile, rename, rm, symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { QUANTIZED } from '../extensions/quantized.js'
import { reply } from '../support/fake-modly.js'
import { KIT, reload, setUpKit, workflow } from '../support/kit.js'
import { describeWith } from '../support/needs.js'
import { picture, sphereGlb } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { installStandIn } from '../support/stand-ins.js'
import { setUpShapes } from './support.js'

async function setUp() {
  const kit = await setUpKit()
  const shape = async (...args) => (await kit.make('1.png', '--model', 'kit/shape', ...args))[0]
  return {
    ...kit,
    shape,
    first: await shape(),
    nodesRun: async () => (await kit.models()).map(({ node }) => node),
  }
}

describeWith('links')('a linked model that was edited', () => {
  it('is reloaded for a run, and not for a dry run or a look at a workflow', async () => {
    const { make, modly, user } = await setUpShapes()
    const [installed, own] = [join(modly.extensionsDir, 'kit'), join(user.cwd, 'kit')]
    await rename(installed, own)
    await symlink(own, installed, 'junction')
    await user.write('flow.json', workflow({ pic: ['image'], gen: ['kit/shape'] }, ['pic > gen']))
    const before = modly.requests.length
    const posts = () =>
      modly.requests
        .slice(before)
        .filter(({ method }) => method === 'POST')
        .map(({ path }) => path)
    expect((await make('1.png', { dryRun: true })).first.status).to.equal('planned')
    await user.data(['workflow', 'show', 'flow.json'])
    expect(posts()).to.eql([])
    await make('1.png')
    expect(posts()).to.include('/extensions/reload')
  })
})

describe('what make generates again', () => {
  it('nothing for other finishing, and only the new step for a longer chain', async () => {
    const { shape, first, nodesRun } = await setUp()
    expect(first.reused).to.equal(false)
    expect(await shape('--format', 'stl')).to.deep.include({ reused: true, runIds: first.runIds })
    expect(await shape('--faces', '100', '--out', 'small.glb')).to.include({ reused: true })
    const longer = await shape('--then', 'kit/texture', '--out', 'textured.glb')
    expect(longer.reused).to.equal(true)
    expect(longer.runIds[0]).to.equal(first.runIds[0])
    expect(await nodesRun()).to.deep.equal(['shape', 'texture'])
  })

  it('nothing under another name, or after its file was deleted', async () => {
    const { shape, first, user } = await setUp()
    expect(await shape('--out', 'second.glb', '--dry-run')).to.include({ reused: true })
    expect(await shape('--out', 'second.glb')).to.deep.include({ reused: true, runIds: first.runIds })
    await rm(join(user.cwd, '1.glb'))
    expect(await shape()).to.deep.include({ status: 'done', runIds: first.runIds })
  })

  it('only the step that failed, when a chain is repeated on a newer shape', async () => {
    const { shape, refusal, modly, nodesRun } = await setUp()
    await shape('--then', 'kit/texture', '--out', 'old.glb')
    const { runIds } = await shape('--fresh')
    const chain = ['--then', 'kit/texture', '--out', 'new.glb']
    modly.override('POST /generate/from-image', () => reply(400, { detail: 'No.' }))
    await refusal('1.png', '--model', 'kit/shape', ...chain)
    modly.override('POST /generate/from-image')
    expect((await shape(...chain)).runIds[0]).to.equal(runIds[0])
    expect(await nodesRun()).to.deep.equal(['shape', 'texture', 'shape', 'texture'])
  })

  it('nothing for a second copy of a picture', async () => {
    const { user, make, models } = await setUpKit()
    for (const name of ['a', 'b']) await user.write(`twins/${name}.png`, picture(1))
    const chain = ['twins', '--model', 'kit/shape', '--then', 'kit/texture', '--out-dir', 'out']
    const runsOf = async (...args) => (await make(...chain, ...args)).map(({ runIds }) => runIds)
    const first = await runsOf()
    expect(new Set(first.flat()).size).to.equal(2)
    expect(await runsOf('--format', 'stl')).to.deep.equal(first)
    expect(await models()).to.have.length(2)
  })

  it('another param, but not a default that is spelt out', async () => {
    const { shape } = await setUp()
    expect(await shape('--param', 'seed=6', '--format', 'stl')).to.include({ reused: false })
    expect(await shape('--param', 'seed=5', '--format', 'ply')).to.include({ reused: true })
  })

  it("with --fresh, which replaces make's own file and no other", async () => {
    const { shape, first, user, refusal, read, nodesRun } = await setUp()
    expect((await shape('--fresh')).runIds).not.to.deep.equal(first.runIds)
    await user.write('1.glb', 'mine')
    expect((await refusal('1.png', '--fresh')).details.reason).to.equal('output_exists')
    expect(String(await read('1.glb'))).to.equal('mine')
    expect(await nodesRun()).to.have.length(2)
  })

  it('a result whose file has left the workspace', async () => {
    const { shape, modly } = await setUp()
    const folder = join(modly.workspaceDir, 'Workflows')
    for (const name of await readdir(folder)) await rm(join(folder, name))
    expect(await shape('--format', 'stl')).to.include({ status: 'done', reused: false })
  })

  it('a result of another version of the extension, though its finished files stay', async () => {
    const { shape, modly } = await setUp()
    await installStandIn(modly, { ...KIT, version: '2.0.0' })
    await reload(modly)
    expect(await shape()).to.include({ status: 'skipped' })
    expect(await shape('--format', 'stl')).to.include({ status: 'done', reused: false })
  })

  it('nothing without its weights, which a finished or reused result does not need', async () => {
    const { shape, modly, user, refusal, nodesRun } = await setUp()
    const path = join(modly.extensionsDir, 'kit', 'manifest.json')
    const manifest = JSON.parse(await readFile(path, 'utf8'))
    Object.assign(manifest.nodes[0], { ...QUANTIZED, id: 'shape', params_schema: KIT.nodes[0].params_schema })
    await user.write(path, JSON.stringify(manifest))
    await user.write('flow.json', workflow({ pic: ['image'], gen: ['kit/shape'] }, ['pic > gen']))

    expect(await shape()).to.include({ status: 'skipped' })
    expect(await shape('--format', 'stl')).to.include({ status: 'done', reused: true })
    await user.data(['make', '1.png', '--workflow', 'flow.json', '--format', 'ply'])
    expect((await refusal('.', '--model', 'kit/shape')).code).to.equal('WEIGHTS_MISSING')
    const { problems } = (await refusal('2.png', '--workflow', 'flow.json')).details
    expect(problems[0]).to.include({ code: 'WEIGHTS_MISSING', node: 'gen' })
    expect(await nodesRun()).to.have.length(1)
  })

  it('only the step that failed', async () => {
    const { make, refusal, models } = await setUpKit()
    const chain = ['1.png', '--model', 'kit/shape', '--then', 'kit/texture']
    expect((await refusal(...chain, '--param', '2:fail=boom')).message).to.contain('boom')
    await refusal(...chain, '--param', '2:fail=boom')
    expect((await make(...chain))[0].status).to.equal('done')
    expect((await models()).map(({ node }) => node)).to.deep.equal(['shape', 'texture', 'texture', 'texture'])
  })
})

describe("make's own files", () => {
  async function setUpObj() {
    const user = await createSandbox()
    await user.write('a.png', picture(1))
    const args = [
      'make',
      'a.png',
      '--model',
      'builtin/inflate',
      '--param',
      'resolution=16',
      '--format',
      'obj',
    ]
    await user.data(args)
    const material = () => readFile(join(user.cwd, 'a.mtl'), 'utf8')
    const edited = (await material()).replace('Kd 1', 'Kd 0')
    expect(edited).to.contain('Kd 0')
    await user.write('a.mtl', edited)
    return { user, args, material, edited }
  }

  it('do not include a material that was edited to the same size', async () => {
    const { user, args, material, edited } = await setUpObj()
    expect((await user.json([...args, '--faces', '100'])).error.details.reason).to.equal('output_exists')
    await rm(join(user.cwd, 'a.obj'))
    expect((await user.json(args)).error.message).to.contain('a.mtl')
    expect(await material()).to.equal(edited)
    await user.data([...args, '--force'])
    expect(await material()).to.contain('Kd 1')
  })

  it('do not include a texture that was edited, which even --force leaves once it is not needed', async () => {
    const { user } = await setUpObj()
    const texture = (await readdir(user.cwd)).find((name) => name.endsWith('.png') && name !== 'a.png')
    await user.write(texture, picture(2))
    await user.write('ball.glb', sphereGlb({ subdivisions: 1 }))
    await user.data(['make', 'ball.glb', '--model', 'mesh-optimizer/optimize', '--out', 'a.obj', '--force'])
    expect(existsSync(join(user.cwd, texture))).to.equal(true)
  })
})
