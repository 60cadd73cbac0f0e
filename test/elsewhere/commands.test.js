import { join } from 'node:path'

import { expect } from 'chai'

import { ALLOW, extension, manifest } from '../extensions/support.js'
import { probeManifest } from '../support/probe.js'
import { expectMustRunThere, filesIn, postsTo, setUpElsewhere } from './support.js'

describe('commands with a Modly elsewhere', () => {
  let modly, user, twins
  const install = (id, fields) =>
    user.write(join(twins.extensions, id, 'manifest.json'), JSON.stringify(fields))

  beforeEach(async () => {
    ;({ modly, user, twins } = await setUpElsewhere())
    await install('probe', probeManifest)
    await user.write(join(twins.models, 'probe', 'generate', 'model.bin'), 'weights')
    for (const [name, text] of Object.entries(extension())) await user.write(join('demo', name), text)
  })

  for (const args of [
    ['ext', 'install', './demo', ALLOW],
    ['ext', 'apply', '--stage-path', 'demo', ALLOW],
    ['ext', 'update', ALLOW],
    ['ext', 'rollback', 'probe'],
    ['ext', 'remove', 'probe', '--yes'],
    ['ext', 'setup-status', '--manifest-id', 'probe'],
    ['model', 'remove', 'probe/generate', '--yes'],
    ['backend', 'start'],
    ['backend', 'stop'],
    ['backend', 'logs'],
    ['config', 'launcher', 'open'],
    ['doctor', '--deep'],
  ]) {
    it(`refuses ${args.slice(0, 3).join(' ')}, and changes neither machine`, async () => {
      const before = await filesIn(user.userDataDir)
      expectMustRunThere(await user.json(args))
      expect([await filesIn(user.userDataDir), postsTo(modly)]).to.eql([before, []])
    })
  }

  it("keeps this machine's weights after the tunnel has dropped", async () => {
    await user.data(['model', 'list'])
    await modly.stop()
    expectMustRunThere(await user.json(['model', 'remove', 'probe/generate', '--yes']))
    expect(await filesIn(join(twins.models, 'probe', 'generate'))).to.eql(['model.bin'])
  })

  it("lists its model extensions and this machine's processes", async () => {
    await install('demo', JSON.parse(manifest()))
    await install('tool', { id: 'tool', type: 'process', entry: 'tool.js', nodes: [{ id: 'run' }] })
    modly.override('GET /extensions/errors', () => ({ 'broken/make': 'venv not found' }))
    const { data } = await (await user.connect(['--toolsets', 'all'])).call('modly.ext.list', {})
    expect(data.extensions.map(({ id, elsewhere }) => [id, elsewhere])).to.eql([
      ['broken', true],
      ['probe', true],
      ['tool', undefined],
    ])
    expect(data.extensions[0]).to.include({ state: 'not-loaded' })
    expect(data.extensions[1]).to.deep.include({
      version: '1.0.0',
      state: 'ready',
      nodes: ['probe/generate', 'probe/other', 'probe/refine'],
    })
  })

  it("does not measure this machine's weights for its models", async () => {
    const { weights, elsewhere } = await user.data(['model', 'list'])
    expect(elsewhere).to.equal(true)
    expect(weights.map(({ bytes }) => bytes)).to.eql([null, null, null])
  })

  it("vouches in doctor for nothing that is on Modly's machine", async () => {
    const { checks } = await user.data(['doctor'])
    const statuses = Object.fromEntries(checks.map(({ id, status }) => [id, status]))
    expect(statuses).to.include({ machine: 'warn', backend: 'pass' })
    expect(statuses).not.to.have.any.keys('app', 'gpu', 'extension:probe')
    expect(checks.find(({ id }) => id === 'disk').message).to.match(/^This machine/)
  })

  it("sets only paths of Modly's machine", async () => {
    const set = (path) => user.json(['config', 'paths', 'set', '--models-dir', path])
    expect((await set('models')).error.details.reason).to.equal('relative_path')
    for (const path of [join(user.home, 'models'), join(user.cwd, 'models'), user.cwd])
      expectMustRunThere(await set(path), path)
    expectMustRunThere(await set(process.platform === 'win32' ? '/models' : 'D:\\models'))
    expect(postsTo(modly)).to.eql([])

    const path = join(user.root, 'big')
    expect((await set(path)).data.paths.models_dir).to.equal(path)
    expect(await user.data(['config', 'paths', 'get'])).to.include({ elsewhere: true })
  })

  it("gives a failed run's fix for Modly's machine", async () => {
    const args = ['--model', 'probe/generate', '--image', '1.png']
    const fail = "fail=ModuleNotFoundError: No module named 'cv2'"
    const { run } = await user.data(['workflow-run', 'from-image', ...args, '--param', fail])
    const { data } = await user.json(['workflow-run', 'wait', run.runId])
    const { causes } = await user.data(['diagnose', '--run', data.run.runId])
    for (const { fix } of [data.run.diagnosis, causes[0]])
      expect(fix).to.contain('on another machine').and.not.contain(twins.extensions)
  })

  it("says that the workflows which it lists are this machine's", async () => {
    expect((await user.data(['workflow', 'list'])).warnings[0].code).to.equal('MODLY_ELSEWHERE')
    expect((await user.json(['make', '--workflow', 'Lamp'])).error.hint).to.contain('Copy the file here')
  })
})
