import { existsSync } from 'node:fs'
import { copyFile, mkdir, readdir, rename, rm, symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { runChecks } from '../../dist/core/doctor/doctor.js'
import { downloadWeights } from '../../dist/core/extensions/weights/download.js'
import { listFiles } from '../../dist/core/extensions/weights/files.js'
import { judgeWeights, requireWeights } from '../../dist/core/extensions/weights/judge.js'
import { removeWeights } from '../../dist/core/extensions/weights/remove.js'
import { venvPython } from '../../dist/core/modly/app.js'
import { findHubToken } from '../../dist/core/modly/downloads/token.js'
import { contextOf } from '../support/context.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { has } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { rawClient } from '../support/raw-client.js'
import { createSandbox, packageRoot, until } from '../support/sandbox.js'
import { QUANTIZED, QUANTIZED_FILES } from './quantized.js'
import { failureOf } from './support.js'

const source = (id, destination) => ({
  id,
  provider: 'huggingface',
  repo_id: `acme/${id}`,
  destination,
  checks: ['model.bin'],
})

const MANIFEST = {
  id: 'demo',
  generator_class: 'Demo',
  weight_groups: [{ id: 'base', model_sources: [source('base', '.')] }],
  nodes: [
    QUANTIZED,
    { id: 'draw', weight_groups: ['base'], model_sources: [source('lora', 'adapter')] },
    { id: 'edit', weight_groups: ['base'], model_sources: [source('lora', '.')] },
    { id: 'plain', hf_repo: 'acme/base', download_check: 'model.bin' },
    { id: 'both', hf_repo: 'acme/base', model_sources: [source('lora', 'adapter')] },
    { id: 'stale', hf_repo: 'acme/base', download_check: 'renamed.bin' },
    { id: 'free' },
  ],
}

async function setUp(mode) {
  const modly = await startFakeModly({ models: [], ...(mode && { mode }) })
  const user = await createSandbox(modly.env)
  const { extensionsDir, modelsDir } = modly
  const saveSettings = (more) =>
    user.write(join(user.userDataDir, 'settings.json'), JSON.stringify({ extensionsDir, modelsDir, ...more }))
  await saveSettings()
  await user.write(join(extensionsDir, 'demo', 'manifest.json'), JSON.stringify(MANIFEST))
  await user.write(join(extensionsDir, 'demo', 'generator.py'), '')
  await user.write(venvPython(join(extensionsDir, 'demo', 'venv'), process.platform), '')
  const raw = rawClient(modly.url)
  await raw.post('/extensions/reload')
  Object.assign(modly.hub.repositories, {
    'acme/gguf': QUANTIZED_FILES,
    'acme/base': ['model.bin', 'notes.txt'],
    'acme/lora': ['model.bin'],
  })
  const context = contextOf(user)
  return {
    ...{ modly, user, raw, context, saveSettings },
    download: (model, more) => downloadWeights(context, { model, skipPrefixes: [], ...more }),
    remove: (modelId, more) => removeWeights(context, { modelId, yes: true, force: false, ...more }),
    judge: (model, params = {}) => judgeWeights(context, model, params),
    files: async () => (await listFiles(join(modelsDir, 'demo'))).map(({ path }) => path).sort(),
  }
}

describe('weights with variants', () => {
  it('downloads the common files and the default, then another, and lists what is there', async () => {
    const { download, files, user, modly } = await setUp()
    expect(await download('demo/make')).to.include({ variant: 'Q5', bytes: 4096, complete: true })
    expect(await files()).to.eql(['make/pipeline.json', 'make/shape/Q5.gguf'])

    const { stdout } = await user.run(['model', 'download', 'demo/make', '--variant', 'q4'])
    expect(stdout)
      .to.match(/^Variant +Q4$/m)
      .and.contain(join(modly.modelsDir, 'demo', 'make'))
    expect((await user.run(['model', 'list'])).stdout).to.match(/^demo\/make .* Q4, Q5 .* 6 KB$/m)
  })

  it('judges by the variant that a run picks, and names the command or the param that mends it', async () => {
    const { download, judge, context } = await setUp()
    expect(await judge('demo/make')).to.include({ state: 'missing', blocksRun: true, variant: 'Q5' })
    await download('demo/make', { variant: 'Q4' })
    expect(await judge('demo/make', { quant: 'Q4' })).to.include({ state: 'present', fix: null })
    const error = await failureOf(requireWeights(context, 'demo/make', {}))
    expect([error.code, error.message, error.hint]).to.eql([
      'WEIGHTS_MISSING',
      'The Q5 weights of demo/make are missing.',
      'Run `modly model download demo/make --variant Q5`, or use the variant that is there with --param quant=Q4.',
    ])
    // A plain repository may be fetched by the run itself.
    expect(await judge('demo/plain')).to.include({ state: 'missing', blocksRun: false })
    expect(await judge('demo/free')).to.include({ state: 'none', blocksRun: false })
  })

  it('refuses a variant that does not exist, or that this Modly cannot fetch, before any download', async () => {
    const { download, modly } = await setUp()
    expect((await failureOf(download('demo/make', { variant: 'Q9' }))).hint).to.contain('It has Q4, Q5.')
    expect((await failureOf(download('demo/plain', { variant: 'Q4' }))).message).to.contain('no variants')
    modly.override('GET /openapi.json', () => ({ paths: { '/model/hf-download': { get: {} } } }))
    expect(await failureOf(download('demo/make'))).to.deep.include({
      code: 'BACKEND_TOO_OLD',
      details: { modelId: 'demo/make', feature: 'weight_variants' },
    })
    expect(modly.hub.fetches).to.eql([])
  })
})

describe('weights from sources and shared groups', () => {
  it('are downloaded by a Modly that has the route, and a group only once', async () => {
    const { download, judge, files, modly } = await setUp('0.5')
    await download('demo/draw')
    expect(await judge('demo/edit')).to.include({ state: 'missing', blocksRun: true })
    await download('demo/edit')
    expect(await files()).to.eql([
      '_shared/base/model.bin',
      '_shared/base/notes.txt',
      'draw/adapter/model.bin',
      'edit/model.bin',
    ])
    expect([modly.hub.fetches.length, (await judge('demo/edit')).state]).to.eql([4, 'present'])
  })

  it('are refused by name on an older one, unless the node also has a plain repository', async () => {
    const { download, judge } = await setUp('0.4.1')
    const error = await failureOf(download('demo/draw'))
    expect([error.code, error.details.feature]).to.eql(['BACKEND_TOO_OLD', 'model_sources'])
    expect(error.hint).to.contain('0.4.3')
    const weights = await judge('demo/draw')
    expect([weights.state, weights.blocksRun]).to.eql(['missing', false])
    expect(weights.fix).to.contain('Update Modly to 0.4.3')
    expect((await download('demo/both')).repoId).to.equal('acme/base')
    expect((await judge('demo/both')).state).to.equal('present')
  })
})

describe('a models folder that is gone while Modly runs', () => {
  it('is named, and is not made anew by a download or a run', async () => {
    const { download, remove, modly, user, saveSettings } = await setUp()
    await saveSettings({ workspaceDir: modly.workspaceDir })
    for (const folder of [modly.modelsDir, modly.workspaceDir]) await rename(folder, `${folder}-unplugged`)
    await user.write('a.png', picture(1))
    const gone = `Modly's models folder ${modly.modelsDir} is not there.`
    expect((await failureOf(download('demo/make'))).message).to.equal(gone)
    expect((await failureOf(remove('demo/make'))).message).to.equal(gone)
    expect((await user.json(['make', 'a.png', '--model', 'demo/plain'])).error.message).to.contain(gone)
    expect((await user.run(['model', 'list'])).stderr).to.contain(gone)
    expect((await user.run(['doctor'])).stdout).to.contain(gone)
    expect([existsSync(modly.modelsDir), modly.generations]).to.eql([false, []])
  })
})

describe('a download that is not whole', () => {
  const cases = [
    ['demo/plain', 'model.bin', 'plain/model.bin'],
    ['demo/make', 'shape/Q5.gguf', 'make/shape/Q5.gguf'],
    ['demo/draw', 'model.bin', 'draw/adapter/model.bin', '0.5'],
  ]
  for (const [model, file, path, mode] of cases) {
    it(`fails when ${path} is cut, is seen by every check, and is resumed`, async () => {
      const { download, judge, files, modly, context, user } = await setUp(mode)
      modly.hub.cutNext(file, 600)
      const error = await failureOf(download(model))
      expect([error.code, error.details.reason, error.data.complete]).to.eql([
        'DOWNLOAD_FAILED',
        'cut_short',
        false,
      ])
      expect(error.message).to.contain('ends at 600 B of 2 KB')
      expect(await files())
        .to.include(`${path}.part`)
        .and.not.include(path)
      expect(await judge(model)).to.include({ state: 'partial', blocksRun: true })
      const checks = await runChecks(context, { deep: false })
      expect(checks.find(({ id }) => id === `weights:${model}`).message).to.contain('has not finished')
      const { models } = await user.data(['model', 'list'])
      expect(models.find(({ id }) => id === model).downloaded).to.equal(false)

      await download(model)
      expect(modly.hub.fetches.filter(({ from }) => from > 0)).to.have.length(1)
      expect((await judge(model)).state).to.equal('present')
    })
  }

  it('names a short file that is out of reach, and goes on failing until it is deleted', async () => {
    const { download, judge, modly } = await setUp()
    const elsewhere = join(modly.modelsDir, 'on-another-machine')
    modly.override('GET /settings/paths', () => ({ models_dir: elsewhere, workspace_dir: elsewhere }))
    modly.hub.cutNext('model.bin', 600)
    for (const attempt of ['first', 'second']) {
      const { hint } = await failureOf(download('demo/plain'))
      expect(hint, attempt).to.contain(`delete ${join(elsewhere, 'demo', 'plain', 'model.bin')}`)
    }
    expect((await judge('demo/plain')).state).to.equal('partial')
    await rm(join(modly.modelsDir, 'demo', 'plain', 'model.bin'))
    await download('demo/plain')
    expect((await judge('demo/plain')).state).to.equal('present')
  })

  it('is known from a stored record', async () => {
    const { download, judge, modly, user } = await setUp()
    modly.hub.cutNext('model.bin', 600)
    await failureOf(download('demo/plain'))
    const name = (await readdir(join(user.stateDir, 'downloads'))).find((file) => file.endsWith('.json'))
    const record = join(user.stateDir, 'downloads', name)
    await download('demo/plain')
    expect((await judge('demo/plain')).state).to.equal('present')
    await copyFile(join(packageRoot, 'test/fixtures/stored/download-v1.json'), record)
    expect((await judge('demo/plain')).state).to.equal('partial')
  })

  it('is seen after a failure between files, although the check is met', async () => {
    const { download, judge, modly, user } = await setUp()
    await user.write(join(modly.modelsDir, 'demo', 'plain', 'model.bin'), 'weights')
    modly.hub.token = 'not-given'
    await failureOf(download('demo/plain'))
    expect((await judge('demo/plain')).problem).to.contain('notes.txt is not whole')
  })

  it("fails when the manifest's check is not among the files", async () => {
    const { download } = await setUp()
    expect((await failureOf(download('demo/stale'))).details).to.eql({
      reason: 'checks_unmet',
      missing: ['renamed.bin'],
    })
  })

  it('waits for another download into the same folder', async () => {
    const { download, modly, context } = await setUp()
    const messages = []
    context.progress = ({ message }) => messages.push(message)
    modly.hold()
    const both = Promise.all([download('demo/plain'), download('demo/plain')])
    await until(() => messages.some((message) => message.startsWith('Waiting')))
    modly.release()
    await both
    expect(modly.hub.fetches.map(({ file }) => file)).to.eql(['model.bin', 'notes.txt'])
  })

  it('names the hub and the proxy when Modly cannot connect', async () => {
    const { download, modly } = await setUp()
    const body = `data: ${JSON.stringify({ error: '[Errno 111] Connection refused' })}\n\n`
    modly.override('GET /model/hf-download', () => reply(200, body, 'text/event-stream'))
    const { hint, details } = await failureOf(download('demo/plain'))
    expect(details.diagnosis.id).to.equal('network')
    expect(hint).to.contain('huggingface.co').and.contain('HTTPS_PROXY').and.contain('restart')
  })
})

describe('the Hugging Face token', () => {
  const TOKEN = 'a-token-of-no-known-shape'
  for (const [mode, model] of [
    ['0.4.1', 'demo/plain'],
    ['0.5', 'demo/plain'],
    ['0.5', 'demo/draw'],
  ]) {
    it(`reaches Modly ${mode} for ${model}, though it was set after the start`, async () => {
      const { download, modly, saveSettings } = await setUp(mode)
      modly.hub.token = TOKEN
      expect((await failureOf(download(model))).details.diagnosis.id).to.equal('hf-gated-repo')
      await saveSettings({ hfToken: TOKEN })
      expect((await download(model)).complete).to.equal(true)
      expect(modly.requests.some(({ query }) => query.token)).to.equal(mode === '0.4.1')
    })
  }

  it('is taken from HF_TOKEN first, and stays out of a failure', async () => {
    const { modly, user, saveSettings } = await setUp('0.4.1')
    await saveSettings({ hfToken: 'an-older-token' })
    modly.override('GET /model/hf-download', ({ query }) => reply(400, { detail: `${query.token} is odd` }))
    const { stdout, stderr } = await user.run(['model', 'download', 'demo/plain', '--json'], {
      env: { HF_TOKEN: TOKEN },
    })
    expect(modly.requests.at(-1).query.token).to.equal(TOKEN)
    expect(stdout + stderr)
      .to.contain('*** is odd')
      .and.not.contain(TOKEN)
  })

  it('does not cross a network in clear text', async () => {
    const tokenFor = (apiUrl) => findHubToken({ settings: { apiUrl, env: { HF_TOKEN: TOKEN } } })
    expect([await tokenFor('http://gpu.invalid:8790'), await tokenFor('https://gpu.invalid')]).to.eql([
      undefined,
      TOKEN,
    ])
  })
})

describe('model remove', () => {
  it('needs agreement, and then frees one variant or everything', async () => {
    const { download, remove, files, user } = await setUp()
    for (const variant of ['Q4', 'Q5']) await download('demo/make', { variant })
    const { error } = await user.json(['model', 'remove', 'demo/make', '--variant', 'Q5'])
    expect(error.hint).to.equal('Run `modly model remove demo/make --variant Q5 --yes`.')
    expect(await files()).to.have.length(3)

    const { stdout } = await user.run(['model', 'remove', 'demo/make', '--variant', 'Q5', '--yes'])
    expect(stdout).to.equal('Removed the Q5 weights of demo/make, and freed 2 KB.\n')
    expect(await files()).to.eql(['make/pipeline.json', 'make/shape/Q4.gguf'])
    expect([(await remove('demo/make')).freedBytes, await files()]).to.eql([4096, []])
    expect((await remove('demo/make')).removed).to.eql([])
  })

  it('spares a shared group until its last user goes', async () => {
    const { download, remove, files, judge } = await setUp('0.5')
    for (const model of ['demo/draw', 'demo/edit']) await download(model)
    expect((await remove('demo/draw')).kept).to.eql([{ id: 'demo/_shared/base', neededBy: ['demo/edit'] }])
    expect((await judge('demo/edit')).state).to.equal('present')
    expect([(await remove('demo/edit')).kept, await files()]).to.eql([[], []])
  })

  it('is refused during a run, and unloads the model first', async () => {
    const { download, remove, raw, modly, user, files } = await setUp()
    await download('demo/plain')
    modly.hold()
    await user.write('a.png', picture())
    const { run } = await user.data([
      'workflow-run',
      'from-image',
      '--image',
      'a.png',
      '--model',
      'demo/plain',
    ])
    expect([(await failureOf(remove('demo/plain'))).code, (await files()).length]).to.eql(['BACKEND_BUSY', 2])
    modly.release()
    await user.data(['workflow-run', 'wait', run.runId])
    await remove('demo/plain')
    expect((await raw.get('/model/all')).json.filter(({ loaded }) => loaded)).to.eql([])
  })

  it('frees the weights of an extension that is gone, with Modly down', async () => {
    const { download, files, modly, user } = await setUp()
    await download('demo/plain')
    await modly.stop()
    await rm(join(modly.extensionsDir, 'demo'), { recursive: true })
    await removeWeights(contextOf(user), { modelId: 'demo/plain', yes: true })
    expect(await files()).to.eql([])
  })

  it('deletes nothing but the folder of a model', async () => {
    const { download, remove, files, modly, user } = await setUp()
    await download('demo/plain')
    const precious = await user.write('drive/weights/model.bin', 'mine')
    if (has('links')) await symlink(join(user.cwd, 'drive'), join(modly.modelsDir, 'linked'), 'junction')
    await mkdir(join(modly.modelsDir, 'demo', '_shared'))
    for (const id of [
      'demo',
      '.',
      '..',
      'demo/..',
      'demo/plain/model.bin',
      'demo/_shared',
      user.cwd,
      'linked/weights',
    ])
      expect((await failureOf(remove(id))).exitCode, id).to.be.oneOf([4, 7])
    expect([existsSync(precious), (await files()).length]).to.eql([true, 2])
  })
})
