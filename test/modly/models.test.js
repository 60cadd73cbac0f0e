import { expect } from 'chai'

import { reply, startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

async function setUp(options) {
  const modly = await startFakeModly(options)
  return { modly, user: await createSandbox(modly.env) }
}

describe('model list and current', () => {
  it('aligns a table of whatever the manifests hold', async () => {
    const { modly, user } = await setUp({ models: [{ id: 'a/b', name: 'Two\nlines', vram_gb: { min: 8 } }] })
    const lines = (await user.run(['model', 'list'])).stdout.split('\n')
    expect(lines.slice(0, 3)).to.eql([
      'ID               NAME                ACTIVE  DOWNLOADED  LOADED  VRAM_GB    SIZE',
      'a/b              Two lines           yes     yes         no      {"min":8}  -',
      'builtin/inflate  Inflate (built in)  no      yes         no      0          -',
    ])
    expect(lines.at(-2)).to.equal(
      `A model's weights are in the folder with its id, below ${modly.modelsDir}.`,
    )
  })

  it('has the built-in model and no active one when Modly has none', async () => {
    const { user } = await setUp({ models: [] })
    const { models, builtinModels } = await user.data(['model', 'list'])
    expect([models, builtinModels[0].id]).to.eql([[], 'builtin/inflate'])
    expect(await user.data(['model', 'current'])).to.eql({ model: null })
    expect(await (await user.connect()).call('modly.model.current')).to.eql({
      ok: true,
      data: { model: null },
    })
  })

  it('does not hide a 500 from a Modly that has models', async () => {
    const { modly, user } = await setUp()
    modly.override('GET /model/status', () => reply(500, 'Internal Server Error', 'text/plain'))
    expect((await user.json(['model', 'current'])).error.code).to.equal('HTTP_500')
  })
})

describe('model params', () => {
  it("reports Modly's own refusal when there is no list to suggest from", async () => {
    const { modly, user } = await setUp()
    modly.override('GET /model/all', () => reply(500, 'Internal Server Error', 'text/plain'))
    const { code, error } = await user.json(['model', 'params', 'nope'])
    expect([code, error.details.suggestions]).to.eql([4, []])
  })

  it('shows defaults and limits', async () => {
    const { user } = await setUp()
    const { stdout } = await user.run(['model', 'params', 'probe/generate'])
    expect(stdout).to.match(/^subdivisions +int +4 +0 to 8 +The sphere has/m)
    expect(stdout).to.match(/^quality +select +"draft" +draft, fine +Quality$/m)
  })

  it("gives the built-in model's with Modly down", async () => {
    const { params } = await (await createSandbox()).data(['model', 'params', 'builtin/inflate'])
    expect(params.map(({ id }) => id)).to.include.members(['resolution', 'thickness'])
  })

  it('as a tool, refuses an id that is not listed', async () => {
    const { call } = await (await setUp()).user.connect()
    const { error } = await call('modly.model.params', { modelId: 'inflate' })
    expect(error.code).to.equal('VALIDATION_ERROR')
    expect(error.details).to.eql({
      field: 'modelId',
      reason: 'non_canonical_model_id',
      modelId: 'inflate',
      suggestions: ['builtin/inflate'],
    })
  })
})

describe('ext errors and reload', () => {
  it('report an extension that needs setup', async () => {
    const { modly, user } = await setUp()
    const manifest = { id: 'raw', generator_class: 'G', nodes: [{ id: 'generate' }] }
    const files = { 'manifest.json': JSON.stringify(manifest), 'generator.py': '', 'build_vendor.py': '' }
    for (const [name, text] of Object.entries(files))
      await user.write(`${modly.extensionsDir}/raw/${name}`, text)

    expect((await user.run(['ext', 'reload'])).stdout).to.match(
      /3 models\.\n1 model did not load:\nraw\/generate: .*venv not found/,
    )
    const { errors, result } = await user.data(['ext', 'errors'])
    expect(errors).to.have.keys('raw/generate').and.to.eql(result)
  })

  it('unwrap errors that come under a key', async () => {
    const { modly, user } = await setUp()
    modly.override('GET /extensions/errors', () => ({ errors: ['Broken'] }))
    expect(await user.data(['ext', 'errors'])).to.eql({ errors: ['Broken'], result: { errors: ['Broken'] } })
  })
})

describe('on Modly 0.3.6', () => {
  it('a reload follows whatever stops the workers, or the next runs would fail', async () => {
    const { modly, user } = await setUp({ version: '0.3.6' })
    await user.data(['model', 'unload-all'])
    await user.data(['config', 'paths', 'set', '--models-dir', 'm'])
    const posts = modly.requests.filter(({ method }) => method === 'POST').map(({ path }) => path)
    expect(posts).to.eql(['/model/unload-all', '/extensions/reload', '/settings/paths', '/extensions/reload'])
  })
})

describe('during a run', () => {
  it('commands that would break it are refused, unless forced', async () => {
    const { modly, user } = await setUp()
    const image = await user.write('a.png', picture())
    modly.hold()
    const { run } = await user.data([
      'workflow-run',
      'from-image',
      '--image',
      image,
      '--model',
      'probe/generate',
    ])
    const posts = () =>
      modly.requests
        .filter(({ method }) => method === 'POST')
        .slice(1)
        .map(({ path }) => path)
    const commands = [
      'model switch probe/other',
      'model unload-all',
      'ext reload',
      'config paths set --models-dir m',
    ].map((line) => line.split(' '))

    for (const { code, error } of await Promise.all(commands.map((command) => user.json(command)))) {
      expect([code, error.code, error.details.runId]).to.eql([1, 'BACKEND_BUSY', run.runId])
    }
    const { call } = await user.connect(['--toolsets', 'ops'])
    expect((await call('modly.model.unloadAll')).error.code).to.equal('BACKEND_BUSY')
    expect(posts()).to.eql([])

    await Promise.all(commands.map((command) => user.data([...command, '--force'])))
    expect(posts()).to.have.members([
      '/model/switch',
      '/model/unload-all',
      '/extensions/reload',
      '/settings/paths',
    ])
  })
})
