import { join } from 'node:path'

import { expect } from 'chai'

import { encodeGlb } from '../../dist/core/geometry/write.js'
import { eitherModly } from '../support/either-modly.js'
import { picture, probeManifest } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { ring, textured } from '../support/shapes.js'

describe('the commands that Modly serves', () => {
  let modly, user
  beforeEach(async () => {
    modly = await eitherModly()
    user = await createSandbox(modly.env)
  })

  it("gives Modly's answers unchanged, from the shell and as tools", async () => {
    const raw = async (path) => (await modly.raw.get(path)).json
    const errors = await raw('/extensions/errors')
    const readings = [
      ['health', 'modly.health', { status: 'ok' }],
      ['model list', 'modly.model.list', { models: await raw('/model/all') }],
      ['model current', 'modly.model.current', { model: await raw('/model/status') }],
      [
        'config paths get',
        'modly.config.paths.get',
        { paths: await raw('/settings/paths'), runtimeOnly: true },
      ],
      ['ext errors', 'modly.ext.errors', { errors, result: errors }],
      [
        'model params probe/other',
        'modly.model.params',
        { modelId: 'probe/other', params: probeManifest.nodes[0].params_schema },
        { modelId: 'probe/other' },
      ],
    ]
    const [{ call }, ...printed] = await Promise.all([
      user.connect(),
      ...readings.map(([command]) => user.data(command.split(' '))),
    ])
    for (const [index, [command, tool, expected, args]] of readings.entries()) {
      const data = printed[index]
      expect(data, command).to.deep.include(expected)
      expect(await call(tool, args), tool).to.eql({ ok: true, data })
    }
  })

  it('optimizes a textured mesh and keeps its texture', async () => {
    const { workspace_dir } = (await modly.raw.get('/settings/paths')).json
    const mesh = await encodeGlb({ parts: [textured(ring({ triangles: 400 }), picture(1))] })
    await user.write(join(workspace_dir, 'painted.glb'), mesh)
    const { result } = await user.data(['mesh', 'optimize', '--path', 'painted.glb', '--target-faces', '200'])
    expect(await user.data(['mesh', 'inspect', result.url])).to.include({ triangles: 200, textures: 1 })
  })

  it('switches, unloads and reloads', async () => {
    const status = async () => (await modly.raw.get('/model/status')).json
    expect(await user.data(['model', 'switch', 'probe/other'])).to.eql({
      modelId: 'probe/other',
      result: { active: 'probe/other' },
    })
    expect((await status()).id).to.equal('probe/other')

    await modly.raw.generate()
    expect(await user.data(['model', 'unload-all'])).to.eql({ result: { unloaded: true } })
    expect((await status()).loaded).to.equal(false)
    expect((await modly.raw.generate()).status).to.equal('done')

    const { result } = await user.data(['ext', 'reload'])
    expect(result.reloaded).to.equal(true)
    expect(result.models).to.include('probe/generate')
  })

  it("reports Modly's refusal of an unknown model, with near matches", async () => {
    for (const [command, exit, code] of [
      ['switch', 1, 'HTTP_400'],
      ['params', 4, 'NOT_FOUND'],
    ]) {
      const { code: exitCode, error } = await user.json(['model', command, 'probe/generat'])
      expect([exitCode, error.code]).to.eql([exit, code])
      expect(error.details.suggestions[0]).to.equal('probe/generate')
      expect(error.message).to.contain(error.details.detail).and.to.contain('Unknown model ID')
      expect(error.hint).to.contain('Did you mean probe/generate')
    }
  })
})
