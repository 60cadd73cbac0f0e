import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { setUpKit } from '../support/kit.js'

async function setUp() {
  const kit = await setUpKit()
  const finish = async (topic, ...args) => {
    const { run } = await kit.user.data([topic, ...args])
    return (await kit.user.data([topic, 'wait', run.runId])).run
  }
  return {
    ...kit,
    generate: (model, ...args) => finish('workflow-run', 'from-image', '--model', model, ...args),
    process: (id, ...args) => finish('process-run', 'create', '--process-id', id, ...args),
  }
}

describe('one run of any node', () => {
  it("gives a model its prompt, mesh or views, and the desktop's defaults", async () => {
    const { generate, models, user, read } = await setUp()
    expect((await generate('kit/paint', '--prompt', 'a cat')).outputUrl).to.match(/\.png$/)
    await generate('kit/rig', '--mesh', 'ball.glb')
    await generate('kit/sides', '--image', '1.png', '--view', 'left=2.png')
    await user.data(['generate', 'from-image', '--model', 'kit/shape', '--image', '1.png', '--wait'])
    const [paint, rig, sides, shape] = await models()
    expect(paint.params).to.include({ prompt: 'a cat', text: 'a cat' })
    expect(rig.upload).to.equal(sha256(await read('ball.glb')))
    expect(await read(sides.params.left_image_path)).to.eql(await read('2.png'))
    expect(shape.params).to.include({ seed: 5, steps: 20 }).and.not.have.property('undeclared')
  })

  it('refuses a missing file, a wrong kind and a required param that is absent', async () => {
    const { user, modly } = await setUp()
    const reasonOf = async (...args) =>
      (await user.json(['workflow-run', 'from-image', '--image', '1.png', '--model', ...args])).error.details
        .reason
    expect(await reasonOf('kit/sides', '--param', 'left_image_path=nope.png')).to.equal('missing_file')
    expect(await reasonOf('kit/rig')).to.equal('wrong_kind')
    expect(await reasonOf('kit/styled')).to.equal('required')
    expect(modly.generations).to.be.empty
  })

  it('gives a process its text, and puts its result in --output-path without sending that', async () => {
    const { process, processes, modly } = await setUp()
    expect((await process('tools/expand', '--prompt', 'a cat')).text).to.equal('a cat, in detail')
    const { output } = await process('tools/polish', '--mesh', 'ball.glb', '--output-path', 'Mine')
    expect(output.workspace_path).to.equal(`Mine/${await readdir(join(modly.workspaceDir, 'Mine'))}`)
    expect((await processes())[1].params).not.to.have.property('output_path')
  })

  it('executes a plan with a prompt', async () => {
    const { user, models } = await setUp()
    const input = JSON.stringify({ kind: 'text', prompt: 'a cat' })
    const { run } = await user.data(['capabilities', 'execute', 'kit/dream', '--input-json', input])
    await user.data(['workflow-run', 'wait', run.runId])
    expect((await models())[0]).to.nested.include({ node: 'dream', 'params.prompt': 'a cat' })
  })

  it('is described with its kinds and real defaults, and a dozen models raise no warning', async () => {
    const { user } = await setUp()
    const { data, stderr } = await user.json(['capabilities'])
    expect(stderr).to.equal('')
    const described = {
      takes: [{ kind: 'image', required: true }],
      gives: 'mesh',
      defaults: { seed: 5, steps: 20, fail: '' },
    }
    expect(data.models.find(({ id }) => id === 'kit/shape')).to.deep.include(described)
    expect(data.processes.find(({ id }) => id === 'tools/speak')).to.include({
      gives: 'audio',
      runnable: true,
    })
    expect(await user.data(['model', 'params', 'kit/shape'])).to.deep.include(described)
  })
})
