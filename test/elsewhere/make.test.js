import { readFile, utimes } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { keepResult, requireUnchanged } from '../../dist/core/steps/results.js'
import { contextOf } from '../support/context.js'
import { PROBE_MODELS, startFakeModly } from '../support/fake-modly.js'
import { isRefined, probeManifest, sphereGlb, tagOf } from '../support/probe.js'
import { expectMustRunThere, filesIn, postsTo, setUpElsewhere } from './support.js'

const BALL = sphereGlb({ tag: 9, subdivisions: 1 })
const textParam = (id) => ({ id, type: 'string', default: '' })
const MODELS = [
  ...PROBE_MODELS,
  { id: 'meshanythingv2/generate' },
  { id: 'trellis-text/text-to-mesh' },
  { id: 'views/make', params_schema: [textParam('left_image_path'), textParam('depth_image_path')] },
]

describe('make with a Modly elsewhere', () => {
  let modly, user, twins
  const make = async (...args) => (await user.data(['make', ...args])).results
  const read = (name) => readFile(join(user.cwd, name))
  const workspacePathOf = async () => (await user.data(['runs', 'list'])).runs[0].output
  const sentParams = () => JSON.parse(modly.requests.findLast(({ form }) => form).form.params)

  beforeEach(async () => {
    ;({ modly, user, twins } = await setUpElsewhere({ models: MODELS }))
    await user.write('ball.glb', BALL)
  })

  it('chains two of its models and a process of this machine', async () => {
    await make('1.png', '--model', 'probe/generate', '--then', 'probe/refine', '--then', 'mesh-optimizer')
    const glb = await read('1.glb')
    expect([tagOf(glb), isRefined(glb)]).to.eql([1, true])
    expect(await filesIn(twins.workspace)).to.eql([])
  })

  it("keeps the built-in model's result on this machine, where it can be exported", async () => {
    await make('1.png', '--model', 'builtin/inflate')
    const path = await workspacePathOf()
    const { triangles } = await user.data(['mesh', 'export', '--path', path, '--format', 'glb'])
    expect(triangles).to.be.above(0)
    expect(await user.data(['mesh', 'smooth', '--path', path, '--iterations', '1'])).to.include({
      engine: 'local',
    })
    expectMustRunThere(await user.json(['scene', 'add', path]))
    expect([await filesIn(twins.workspace), postsTo(modly)]).to.eql([[], []])
  })

  it('sends a prompt, and a mesh that is the only file of a run', async () => {
    await make('--prompt', 'a chair')
    expect(modly.generations[0].modelId).to.equal('trellis-text/text-to-mesh')
    expect(sentParams().prompt).to.equal('a chair')

    await make('1.png', '--model', 'builtin/inflate', '--then', 'meshanythingv2')
    expect(modly.generations[1].image.toString('latin1', 0, 4)).to.equal('glTF')
    expect(sentParams()).not.to.have.property('mesh_path')
  })

  for (const [what, ...args] of [
    ['a mesh beside a picture', '1.png', '--mesh', 'ball.glb', '--model', 'probe/refine'],
    ['a mesh for a refiner', 'ball.glb', '--model', 'probe/refine', '--out', 'x.glb'],
    ['a second view', '1.png', '--view', 'left=2.png', '--model', 'views/make'],
    ['a file param', '1.png', '--param', 'depth_image_path=2.png', '--model', 'views/make'],
    ["a local step's result", '1.png', '--then', 'mesh-optimizer', '--then', 'probe/refine'],
  ]) {
    it(`refuses ${what} before anything runs`, async () => {
      const refusal = await user.json(['make', ...args])
      expectMustRunThere(refusal)
      expect(refusal.error.details.reason).to.equal('file_not_on_modly')
      expect(postsTo(modly)).to.eql([])
    })
  }

  it("takes a second file from Modly's workspace, and not its namesake here", async () => {
    await user.write(join(modly.workspaceDir, 'In', 'a.glb'), BALL)
    await user.write(join(twins.workspace, 'In', 'a.glb'), sphereGlb({ tag: 4, subdivisions: 1 }))
    const args = ['1.png', '--mesh', 'In/a.glb', '--model', 'probe/refine']
    await make(...args)
    expect(tagOf(await read('1.glb'))).to.equal(9)

    await user.write(join(modly.workspaceDir, 'In', 'a.glb'), sphereGlb({ tag: 7, subdivisions: 1 }))
    await make(...args, '--faces', '900', '--out', 'again.glb')
    expect(tagOf(await read('again.glb')), 'after the file changed').to.equal(7)
  })

  it("downloads the files of Modly's workspace that a process here is given as params", async () => {
    const nodes = [
      { id: 'run', input: 'mesh', params_schema: [textParam('source_mesh'), textParam('mesh_path')] },
    ]
    const folder = join(twins.extensions, 'tool')
    await user.write(
      join(folder, 'manifest.json'),
      JSON.stringify({ id: 'tool', type: 'process', entry: 'tool.js', nodes }),
    )
    await user.write(
      join(folder, 'tool.js'),
      `module.exports = (_input, params) => require('fs').statSync(params.mesh_path) && { filePath: params.source_mesh }`,
    )
    await user.write(join(modly.workspaceDir, 'source.glb'), BALL)
    await make('1.png', '--then', 'tool/run', '--param', 'source_mesh=source.glb')
    expect(tagOf(await read('1.glb'))).to.equal(9)
  })

  it('does not take a manifest of this machine for that of its model', async () => {
    const nodes = [{ id: 'generate', input: 'text', params_schema: [textParam('mine')] }]
    await user.write(
      join(twins.extensions, 'probe', 'manifest.json'),
      JSON.stringify({ ...probeManifest, nodes }),
    )
    await make('1.png', '--model', 'probe/generate')
    expect(sentParams()).to.include({ subdivisions: 4 }).and.not.have.property('mine')
  })

  it('reuses a finished step, unless its file was written again or is at another Modly', async () => {
    await make('1.png')
    const path = await workspacePathOf()
    await make('1.png', '--out', 'reused.stl')
    expect(modly.generations).to.have.length(1)

    const later = new Date(Date.now() + 10_000)
    await utimes(await user.write(join(modly.workspaceDir, path), BALL), later, later)
    await make('1.png', '--faces', '900', '--out', 'again.glb')
    expect([modly.generations.length, tagOf(await read('again.glb'))]).to.eql([2, 1])

    const other = await startFakeModly()
    await utimes(await user.write(join(other.workspaceDir, await workspacePathOf()), BALL), 1, 1)
    await make('1.png', '--faces', '800', '--out', 'other.glb', '--api-url', other.url)
    expect(tagOf(await read('other.glb'))).to.equal(1)
  })

  it('notices a result that is overwritten before its next step', async () => {
    const context = contextOf(user)
    const file = await user.write(join(modly.workspaceDir, 'out.glb'), BALL)
    const result = await keepResult(context, { output: 'out.glb' })
    await requireUnchanged(context, result)
    await user.write(file, sphereGlb({ tag: 3 }))
    const error = await requireUnchanged(context, result).catch((thrown) => thrown)
    expect(error.details.reason).to.equal('result_overwritten')
  })
})
