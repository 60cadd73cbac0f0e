import { existsSync, readFileSync } from 'node:fs'
import { symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { runChecks } from '../../dist/core/doctor/doctor.js'
import { installExtension } from '../../dist/core/extensions/install.js'
import { KNOWN_EXTENSIONS, searchKnown } from '../../dist/core/extensions/known.js'
import { reply } from '../support/fake-modly.js'
import { describeWith, itWith } from '../support/needs.js'
import { rawClient } from '../support/raw-client.js'
import { createSandbox, testData } from '../support/sandbox.js'
import { QUANTIZED, QUANTIZED_FILES } from './quantized.js'
import { ALLOW, codes, createUser, extension, failureOf, manifest } from './support.js'

const withManifest = (fields, files) => extension('1.0.0', { 'manifest.json': manifest(fields), ...files })
const below = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text]))

describe('ext search', () => {
  const ids = (...words) => searchKnown(words).map(({ id }) => id)

  it('needs every word, and no Modly', async () => {
    expect(ids('official', 'TRELLIS')).to.eql(['trellis2', 'trellis-2'])
    expect(ids('text', 'to', 'mesh'))
      .to.include('trellis-text')
      .and.not.include('hunyuan3d-paint')
    expect(ids('no-such-thing')).to.eql([])
    const user = await createSandbox()
    expect((await user.run(['ext', 'search', 'triposg'])).stdout).to.match(
      /^lightningpixel\/modly-triposg-extension +triposg +image +mesh +8 /m,
    )
    expect((await user.data(['ext', 'search'])).extensions).to.have.length(KNOWN_EXTENSIONS.length)
  })

  it('keeps to what fits a card, counting the memory of a texture where one is wanted', () => {
    const repos = (words, vramGb) => searchKnown(words, vramGb).map(({ repo }) => repo)
    const elevator = 'Elevatormusic/modly-hunyuan3d-2-1-shape-extension'
    expect(repos(['hunyuan3d'], 12)).to.include(elevator)
    expect(repos(['hunyuan3d', 'textured'], 12)).not.to.include(elevator)
    expect(repos(['hunyuan3d', 'textured'], 16)).to.include(elevator)
    expect(repos(['photos to 3D with colours'], 7.8)).to.eql(repos(['image', 'mesh', 'texture'], 8))
    const figures = searchKnown(['textures'], 8).map(({ vramGb }) => vramGb)
    expect(figures.join()).to.match(/^([68],)+,+$/)
  })

  it('is a tool with a short result, which gives the command that installs', async () => {
    const agent = await (await createSandbox()).connect(['--lean'])
    const { data } = await agent.call('modly.ext.search', { words: ['textures'], vramGb: 8 })
    expect(data.extensions[0]).to.include({ vramGb: 8, install: 'modly ext install trellis2 --download' })
    expect(data.total).to.be.above(data.extensions.length)
    expect(JSON.stringify(data).length).to.be.below(2000)
  })

  itWith('data')('agrees with the published manifests', () => {
    const read = (...path) => JSON.parse(readFileSync(testData(join(...path)), 'utf8'))
    const published = new Map([
      ...read('manifests', 'index.json').map(({ repo, dir }) => [repo, ['manifests', dir, 'manifest.json']]),
      ...read('manifests-abridged', 'index.json').map(({ repo, file }) => [
        repo,
        ['manifests-abridged', file],
      ]),
    ])
    for (const { repo, id, type, gives, vramGb } of KNOWN_EXTENSIONS) {
      const raw = read(...published.get(repo))
      expect([id, type, vramGb], repo).to.eql([raw.id, raw.type ?? 'model', raw.vram_gb ?? vramGb])
      expect(gives, repo).to.have.members([...new Set(raw.nodes.flatMap(({ output }) => output ?? []))])
    }
  })
})

describeWith('git', 'links')('ext install, on the way to a first model', () => {
  let user
  beforeEach(async () => {
    user = await createUser()
    user.modly.hub.repositories['acme/gguf'] = QUANTIZED_FILES
  })
  const install = (source, more) => installExtension(user.context, { source, allowThirdParty: true, ...more })
  const weightsPath = (file) => join(user.modly.modelsDir, 'demo', 'make', file)

  it('takes the name of an official extension, asks as ever, and downloads', async () => {
    await user.publish(
      withManifest({ nodes: [QUANTIZED, { id: 'free' }] }),
      'lightningpixel/modly-triposg-extension',
    )
    const words = ['ext', 'install', 'triposg', '--download']
    expect((await user.json(words)).error.code).to.equal('THIRD_PARTY_CONSENT_REQUIRED')
    expect(user.modly.hub.fetches).to.eql([])
    const { install: done } = await user.data([...words, ALLOW])
    expect(done.downloads.map(({ modelId, variant }) => [modelId, variant])).to.eql([['demo/make', 'Q5']])
    expect(existsSync(weightsPath('shape/Q5.gguf'))).to.equal(true)
  })

  it("does not take another author's extension by a short name, and gives its repository", async () => {
    expect((await failureOf(install('pixal3d'))).hint).to.contain(
      'Did you mean DrHepa/modly-pixal3d-extension?',
    )
  })

  it('keeps the extension when its download fails, and names the command that is left', async () => {
    await user.publish(withManifest({ nodes: [QUANTIZED] }))
    user.modly.hub.cutNext('shape/Q4.gguf', 10)
    const { code, hint, data } = await failureOf(install('acme/demo', { variant: 'Q4' }))
    expect([code, data.install.status, await user.loadedVersion()]).to.eql([
      'DOWNLOAD_FAILED',
      'installed',
      '1.0.0',
    ])
    expect(hint).to.contain('`modly model download demo/make --variant Q4`')
  })

  it('refuses an unknown variant, or a download with Modly down, before the setup', async () => {
    await user.publish(withManifest({ nodes: [QUANTIZED] }))
    await user.modly.stop()
    expect((await failureOf(install('acme/demo', { variant: 'Q9' }))).hint).to.equal('It has Q4, Q5.')
    expect((await failureOf(install('acme/demo', { download: true }))).code).to.equal('BACKEND_UNAVAILABLE')
    expect(existsSync(user.live)).to.equal(false)
  })

  it('refuses weights that this Modly cannot download before the setup', async () => {
    const sources = [{ id: 'a', provider: 'huggingface', repo_id: 'acme/gguf', destination: '.', checks: [] }]
    await user.publish(withManifest({ nodes: [{ id: 'make', model_sources: sources }] }))
    user.modly.override('GET /openapi.json', () => ({ paths: {} }))
    expect((await failureOf(install('acme/demo', { download: true }))).code).to.equal('BACKEND_TOO_OLD')
    expect(existsSync(user.live)).to.equal(false)
  })

  it('names the extensions of a repository, installs the one picked, and updates it', async () => {
    await user.publish({
      ...below('all/demo', extension()),
      ...below('other', withManifest({ id: 'other' })),
    })
    await symlink(user.cwd, join(user.hub, 'acme/demo/escape'))
    await user.publish({})
    for (const subfolder of [undefined, 'all', 'escape']) {
      const error = await failureOf(install('acme/demo', { subfolder }))
      expect(error.message, subfolder).to.contain('It holds demo in all/demo, other in other.')
    }
    expect((await failureOf(install('acme/demo', { subfolder: '../x' }))).details.reason).to.equal(
      'path_traversal',
    )

    await user.data(['ext', 'install', 'acme/demo', '--path', 'all/demo/', ALLOW])
    await user.publish(below('all/demo', extension('2.0.0')))
    await user.data(['ext', 'update', ALLOW])
    expect(user.workingVersion()).to.equal('2.0.0')
    expect((await install(join(user.hub, 'acme/demo'), { subfolder: 'other' })).id).to.equal('other')
  })

  const LISTED_CHECK = { nodes: [{ id: 'make', download_check: ['a', 'b'] }] }

  it('takes back an extension that stops Modly from listing models', async () => {
    await user.install(extension())
    const error = await failureOf(user.install(withManifest({ version: '2.0.0', ...LISTED_CHECK })))
    expect(error.code).to.equal('INSTALL_FAILED')
    expect(error.message).to.contain('"download_check" of demo/make').and.contain('previous version is back')
    expect(await user.loadedVersion()).to.equal('1.0.0')

    user.modly.override('GET /model/all', async (_request, usual) =>
      (await usual()).some(({ version }) => version === '3.0.0') ? reply(500, 'Oops', 'text/plain') : usual(),
    )
    expect((await failureOf(user.install(extension('3.0.0')))).message).to.contain('/model/all answers 500')
  })

  it('does not blame a sound extension for another, which it and doctor name', async () => {
    await user.folder(join(user.extensionsDir, 'bad'), withManifest({ id: 'bad', ...LISTED_CHECK }))
    await user.publish(extension())
    const { install: done, warnings } = await user.data(['ext', 'install', 'acme/demo', ALLOW])
    expect([done.verified, codes(warnings)]).to.eql([false, ['MODEL_LIST_BROKEN']])
    const check = (await runChecks(user.context, { deep: false })).find(({ id }) => id === 'backend')
    expect(check.message).to.contain('bad/make')
    expect(check.fix).to.contain('modly ext remove bad')
    const { extensions } = await user.data(['ext', 'list'])
    expect(extensions.map(({ id, state }) => [id, state])).to.eql([
      ['bad', 'invalid'],
      ['demo', 'ready'],
    ])
  })

  it('has Modly list a model once `ext setup` has mended it', async () => {
    await user.folder(user.live, extension('1.0.0', { 'build_vendor.py': '' }))
    const raw = rawClient(user.modly.url)
    expect((await raw.post('/extensions/reload')).json.errors).to.have.keys('demo/make')
    await user.data(['ext', 'setup', '--stage-path', user.live, ALLOW])
    expect([await user.loadedVersion(), (await raw.get('/extensions/errors')).json]).to.eql(['1.0.0', {}])
  })
})
