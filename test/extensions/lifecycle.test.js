import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { installExtension } from '../../dist/core/extensions/install.js'
import {
  ALLOW,
  codes,
  createUser,
  describePosix,
  extension,
  manifest,
  ONE_BACKUP,
  readJson,
  setupScript,
  tree,
} from './support.js'

describePosix('ext install, update, rollback, remove and list', () => {
  let user
  const ext = (...args) => user.json(['ext', ...args])
  const versions = async () => [user.workingVersion(), await user.loadedVersion()]
  beforeEach(async () => (user = await createUser()))

  it('go through the life of an extension', async () => {
    const first = await user.publish(extension('1.0.0'))
    const installed = await ext('install', 'acme/demo', ALLOW)
    expect(installed.data.install).to.include({ status: 'installed', commit: first, verified: true })
    expect(installed.stderr).to.contain('making the venv')
    expect(readJson(user.live, 'manifest.json').source).to.equal('https://github.com/acme/demo')
    expect((await ext('update')).data.updates[0].status).to.equal('up-to-date')

    const second = await user.publish(extension('2.0.0'))
    expect((await ext('update', '--check')).data.updates[0]).to.include({
      status: 'update-available',
      commit: first,
      latestCommit: second,
    })
    expect((await ext('update', 'demo', '--yes')).error.code).to.equal('THIRD_PARTY_CONSENT_REQUIRED')
    expect(await versions()).to.eql(['1.0.0', '1.0.0'])
    expect((await ext('update', 'demo', ALLOW)).data.updates[0]).to.include({
      status: 'updated',
      commit: second,
    })
    expect(await versions()).to.eql(['2.0.0', '2.0.0'])

    expect((await ext('rollback', 'demo')).data.rollback).to.include({
      version: '1.0.0',
      replacedVersion: '2.0.0',
      verified: true,
    })
    expect([...(await versions()), user.stored()]).to.eql(['1.0.0', '1.0.0', ONE_BACKUP])
    expect((await ext('list')).data.extensions[0]).to.deep.include({
      ...{ id: 'demo', version: '1.0.0', type: 'model', nodes: ['demo/make'], state: 'ready' },
      ...{ source: 'https://github.com/acme/demo', commit: first },
    })

    const weights = await user.write(join(user.userDataDir, 'models/demo/make/weights.bin'), '')
    await user.write(join(user.extensionsDir, '.modly-backup-demo-17/manifest.json'), '')
    await user.write(join(user.extensionsDir, '.modly-backup-demo-two-17/manifest.json'), '')
    expect((await ext('remove', 'demo')).error.details.reason).to.equal('confirmation_required')
    expect((await ext('remove', 'demo', '--yes')).data.remove.backupsRemoved).to.equal(2)
    expect([readdirSync(user.extensionsDir), existsSync(weights), await user.loadedVersion()]).to.eql([
      ['.modly-backup-demo-two-17'],
      true,
      undefined,
    ])
    expect((await ext('rollback', 'demo')).code).to.equal(4)
  })

  it('bring the previous version back when the setup or the load fails', async () => {
    await ext('install', await user.folder('good', extension('1.0.0')), ALLOW)
    const badSetup = await ext(
      'install',
      await user.folder('a', extension('2.0.0', { 'setup.py': setupScript('import absent') })),
      ALLOW,
    )
    expect([badSetup.code, badSetup.error.code, badSetup.error.details.diagnosis.id]).to.eql([
      1,
      'INSTALL_FAILED',
      'missing-module',
    ])
    expect(readFileSync(badSetup.error.details.logPath, 'utf8')).to.contain("No module named 'absent'")

    const badCode = await ext(
      'install',
      await user.folder('b', extension('3.0.0', { 'setup.py': null, 'generator.py': 'import absent' })),
      ALLOW,
    )
    expect(badCode.code).to.equal(1)
    expect(badCode.error.details).to.include({ phase: 'verify', restored: true })
    expect([...(await versions()), user.stored()]).to.eql(['1.0.0', '1.0.0', []])
  })

  it('run and change nothing without consent, or in a dry run', async () => {
    await user.publish(extension('1.0.0', { 'setup.py': null }))
    expect((await ext('install', 'acme/demo', '--yes')).error.code).to.equal('THIRD_PARTY_CONSENT_REQUIRED')
    const { install } = (await ext('install', await user.folder('demo', extension()), '--dry-run')).data
    expect([install.status, install.willRun[0]]).to.eql(['planned', `${user.appPython} setup.py`])
    expect([tree(user.extensionsDir), tree(join(user.stateDir, 'stages')), user.modly.requests]).to.eql([
      [],
      [],
      [],
    ])
  })

  it('ask at a terminal, showing the source, the commit and what will run', async () => {
    const commit = await user.publish(extension())
    const questions = []
    const { env, cwd, stateDir, userDataDir, home: homeDir, modly } = user
    const ignore = () => {}
    const answering = (answer) => ({
      settings: {
        env,
        cwd,
        homeDir,
        stateDir,
        userDataDir,
        apiUrl: modly.url,
        platform: process.platform,
        arch: process.arch,
      },
      terminal: { confirm: async (question) => questions.push(question) && answer },
      ...{
        surface: 'cli',
        signal: new AbortController().signal,
        progress: ignore,
        log: ignore,
        warn: ignore,
      },
    })
    const request = { source: 'acme/demo', allowThirdParty: false }

    expect((await installExtension(answering(false), request).catch((error) => error)).code).to.equal(
      'THIRD_PARTY_CONSENT_REQUIRED',
    )
    expect(questions[0])
      .to.contain('https://github.com/acme/demo')
      .and.contain(commit)
      .and.contain('setup.py')
    expect(tree(user.extensionsDir)).to.eql([])
    await installExtension(answering(true), request)
    expect(await versions()).to.eql(['1.0.0', '1.0.0'])
  })

  it('keep to an annotated tag, follow a folder, and go on after one failure', async () => {
    const plain = (id, version) =>
      extension('', { 'manifest.json': manifest({ id, version }), 'setup.py': null })
    await user.modly.stop()
    await user.publish(plain('tagged', '1'))
    user.git('acme/demo', 'tag', '--annotate', '--message=One', 'v1')
    await user.publish(plain('tagged', '2'))
    const { data } = await ext('install', 'acme/demo', '--ref', 'v1', ALLOW)
    expect([data.install.verified, codes(data.warnings)]).to.eql([false, ['RELOAD_FAILED']])
    for (const id of ['changed', 'local']) await ext('install', await user.folder(id, plain(id, '1')), ALLOW)
    await user.folder('changed', plain('another-id', '2'))
    await user.folder('local', plain('local', '2'))
    await user.folder(join(user.extensionsDir, 'manual'), plain('manual', '1'))

    const { code, data: result } = await ext('update', ALLOW)
    expect(code).to.equal(7)
    expect(result.updates.map(({ id, status, version }) => `${id} ${status} ${version}`)).to.eql([
      'changed failed 1',
      'local updated 2',
      'manual untracked 1',
      'tagged up-to-date 1',
    ])
  })

  it("never touch a linked extension's source", async () => {
    const source = await user.folder('mine', extension('0.1.0', { '.modly-local': '' }))
    const before = tree(source)
    await symlink(source, user.live)
    await ext('install', await user.folder('release', extension('1.0.0')), ALLOW)
    await ext('rollback', 'demo')
    expect((await ext('list')).data.extensions[0]).to.include({ linked: true, source, version: '0.1.0' })
    expect((await ext('remove', 'demo', '--yes')).data.remove.linked).to.equal(true)
    expect((await ext('remove', '..', '--yes')).error.code).to.equal('MANIFEST_ID_INVALID')
    expect([tree(user.extensionsDir), tree(source)]).to.eql([[], before])
  })

  it('list each state, over MCP too and with Modly down', async () => {
    const add = (id, files) =>
      user.folder(
        join(user.extensionsDir, id),
        extension('', { 'manifest.json': manifest({ id }), 'setup.py': null, ...files }),
      )
    await add('loaded')
    await user.modly.restart()
    await add('added-since')
    await add('bom', { 'manifest.json': `\uFEFF${manifest({ id: 'bom' })}` })
    await add('half', { '.modly-incomplete': '' })
    await add('no-venv', { 'setup.py': '' })
    await symlink(join(user.root, 'gone'), join(user.extensionsDir, 'orphan'))
    const states = ({ extensions }) => extensions.map(({ id, state }) => `${id} ${state}`)
    const others = ['bom invalid', 'half incomplete', 'loaded ready', 'no-venv needs-setup', 'orphan invalid']

    const { call } = await user.connect(['--toolsets', 'ops'])
    expect(states((await call('modly.ext.list', {})).data)).to.eql(['added-since not-loaded', ...others])
    await user.modly.stop()
    expect(states((await ext('list')).data)).to.eql(['added-since ready', ...others])
    expect((await user.run(['ext', 'list'])).stdout).to.contain(
      'bom: manifest.json is saved as UTF-8 with a BOM',
    )
  })
})
