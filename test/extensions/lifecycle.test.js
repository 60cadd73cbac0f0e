import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { cp, symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { installExtension } from '../../dist/core/extensions/install.js'
import { listExtensions } from '../../dist/core/extensions/list.js'
import { removeExtension } from '../../dist/core/extensions/remove.js'
import { rollBackExtension } from '../../dist/core/extensions/rollback.js'
import { updateExtensions } from '../../dist/core/extensions/update.js'
import { has, itWith } from '../support/needs.js'
import { until } from '../support/sandbox.js'
import {
  ALLOW,
  codes,
  createUser,
  extension,
  failureOf,
  manifest,
  ONE_BACKUP,
  readJson,
  setupScript,
  tree,
  WAIT_FOR_GO,
} from './support.js'

describe('ext install, update, rollback, remove and list', () => {
  let user
  const ext = (...args) => user.json(['ext', ...args])
  const versions = async () => [user.workingVersion(), await user.loadedVersion()]
  beforeEach(async () => (user = await createUser()))

  itWith('git')('go through the life of an extension', async () => {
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
    await user.install(extension('1.0.0'))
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
    // Setting the folder up again would act on the version that is back.
    expect(badSetup.error.hint)
      .to.contain('Repeat this command')
      .and.not.to.match(/ext setup|Repair/)
    expect(badSetup.data).not.to.have.property('warnings')

    await user.write(
      join(user.userDataDir, 'logs', 'runtime.log'),
      "[Registry] Reloading extensions\r\n[Registry] ERROR loading extension 'demo': No module named 'absent'\r\n",
    )
    const badCode = await ext(
      'install',
      await user.folder('b', extension('3.0.0', { 'setup.py': null, 'generator.py': 'import absent' })),
      ALLOW,
    )
    expect(badCode.code).to.equal(1)
    expect(badCode.error.details).to.include({ phase: 'verify', restored: true })
    expect(badCode.error.message).to.contain("No module named 'absent'.")
    expect(badCode.error.details.diagnosis.id).to.equal('missing-module')
    expect([...(await versions()), user.stored()]).to.eql(['1.0.0', '1.0.0', []])
  })

  it('give no advice that needs the version that was not installed', async () => {
    await user.write(
      join(user.userDataDir, 'logs', 'runtime.log'),
      "[Registry] ERROR loading extension 'demo': invalid syntax (generator.py, line 1)\n",
    )
    const source = await user.folder(
      'a',
      extension('1.0.0', { 'setup.py': null, 'generator.py': 'import absent' }),
    )
    const { error } = await ext('install', source, ALLOW)
    expect(error.details.diagnosis.id).to.equal('extension-code-bug')
    expect(error.hint)
      .to.contain(`modly ext test ${source}`)
      .and.not.to.match(/ext update|ext rollback/)
  })

  for (const [outcome, change, status] of [
    ['whose setup fails', { 'setup.py': setupScript(`${WAIT_FOR_GO}\nsys.exit("last words")`) }, 'failed'],
    [
      'that does not load',
      {
        'setup.py': setupScript(`${WAIT_FOR_GO}\nprint("last words"); sys.exit()`),
        'generator.py': 'import absent',
      },
      'succeeded',
    ],
    ['that is interrupted', { 'setup.py': setupScript(WAIT_FOR_GO) }, 'interrupted'],
  ]) {
    itWith('signals')(
      `show a follower the end of an installation ${outcome}, and not the previous version's setup`,
      async () => {
        await user.install(extension('1.0.0'))
        const stop = new AbortController()
        let output = ''
        const source = await user.folder('next', extension('2.0.0', change))
        const installing = failureOf(
          installExtension(
            { ...user.context, signal: stop.signal, log: (text) => (output += text) },
            { source, allowThirdParty: true },
          ),
        )
        await until(() => output)
        const { runId } = readJson(user.live, '.modly/setup-runs/latest.json')

        // Stopped, the follower sees nothing between the running setup and the folder that is swapped back.
        const follower = user.start(['--json', 'ext', 'setup-status', '--manifest-id', 'demo', '--follow'])
        await until(() => follower.output.stderr.includes('making the venv'))
        follower.child.kill('SIGSTOP')
        if (status === 'interrupted') stop.abort()
        else user.go()
        await installing
        follower.child.kill('SIGCONT')
        const { stdout, stderr } = await follower.done
        expect(JSON.parse(stdout).data.setupStatus).to.include({ runId, status })
        expect(stderr).to.equal(`making the venv\n${status === 'interrupted' ? '' : 'last words\n'}`)
      },
    )
  }

  it('say when another folder has the id, since Modly may load that one', async () => {
    await user.install(extension('1.0.0'), 'mine')
    const twin = `${user.live}.backup`
    await cp(user.live, twin, { recursive: true, verbatimSymlinks: true })
    const { install, warnings } = (await ext('install', await user.folder('mine', extension('2.0.0')), ALLOW))
      .data
    expect([install.verified, codes(warnings)]).to.eql([false, ['DUPLICATE_ID']])
    expect(warnings[0].message).to.contain(twin)

    const { updates } = await updateExtensions(user.context, { allowThirdParty: true })
    expect(updates.map(({ status }) => status)).to.eql(['up-to-date', 'untracked'])
    const later = []
    const context = { ...user.context, warn: (warning) => later.push(warning) }
    await listExtensions(context)
    await removeExtension(context, { id: 'demo', yes: true })
    expect(later).to.eql([warnings[0], warnings[0]])
  })

  itWith('git')('run and change nothing without consent, or in a dry run', async () => {
    await user.publish(extension('1.0.0', { 'setup.py': null }))
    expect((await ext('install', 'acme/demo', '--yes')).error.code).to.equal('THIRD_PARTY_CONSENT_REQUIRED')
    const { install } = (await ext('install', await user.folder('demo', extension()), '--dry-run')).data
    expect([install.status, install.willRun[0]]).to.eql(['planned', `${user.appPython} setup.py`])
    const changes = user.modly.requests.filter(({ method }) => method !== 'GET')
    expect([tree(user.extensionsDir), tree(join(user.stateDir, 'scratch')), changes]).to.eql([[], [], []])
  })

  it('do not take a local file for a repository', async () => {
    await user.write('downloads/demo.zip', '')
    const { message } = await failureOf(installExtension(user.context, { source: 'downloads/demo.zip' }))
    expect(message).to.equal('"downloads/demo.zip" is a file, not a folder.')
  })

  itWith('git')('ask at a terminal, showing the source, the commit and what will run', async () => {
    const earlier = await user.install(extension('0.1.0'))
    const commit = await user.publish(extension())
    const questions = []
    const answering = (answer) => ({
      ...user.context,
      terminal: { confirm: async (question) => questions.push(question) && answer },
    })
    const request = { source: 'acme/demo', allowThirdParty: false }

    expect((await failureOf(installExtension(answering(false), request))).code).to.equal(
      'THIRD_PARTY_CONSENT_REQUIRED',
    )
    expect(questions[0])
      .to.contain('https://github.com/acme/demo')
      .and.contain(commit)
      .and.contain('setup.py')
      .and.contain(`takes the place of the one from ${earlier.source}`)
    expect(await versions()).to.eql(['0.1.0', '0.1.0'])
    await installExtension(answering(true), request)
    expect(await versions()).to.eql(['1.0.0', '1.0.0'])
  })

  itWith('git')('keep to an annotated tag, follow a folder, and go on after one failure', async () => {
    const plain = (id, version) =>
      extension('', { 'manifest.json': manifest({ id, version }), 'setup.py': null })
    await user.modly.stop()
    await user.publish(plain('tagged', '1'))
    user.git('acme/demo', 'tag', '--annotate', '--message=One', 'v1')
    await user.publish(plain('tagged', '2'))
    const { data } = await ext('install', 'acme/demo', '--ref', 'v1', ALLOW)
    expect([data.install.verified, codes(data.warnings)]).to.eql([false, ['RELOAD_FAILED']])
    for (const id of ['changed', 'local']) await user.install(plain(id, '1'), id)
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

  itWith('links')("never touch a linked extension's source", async () => {
    const source = await user.folder('mine', extension('0.1.0', { '.modly-local': '' }))
    const before = tree(source)
    await symlink(source, user.live)
    await user.install(extension('1.0.0'))
    await rollBackExtension(user.context, 'demo')
    expect((await listExtensions(user.context)).extensions[0]).to.include({
      linked: true,
      source,
      version: '0.1.0',
    })
    expect((await ext('remove', 'demo', '--yes')).data.remove.linked).to.equal(true)
    expect((await failureOf(removeExtension(user.context, { id: '..', yes: true }))).code).to.equal(
      'MANIFEST_ID_INVALID',
    )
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
    if (has('links')) await symlink(join(user.root, 'gone'), join(user.extensionsDir, 'orphan'))
    const states = ({ extensions }) => extensions.map(({ id, state }) => `${id} ${state}`)
    const others = ['bom invalid', 'half incomplete', 'loaded ready', 'no-venv needs-setup']
    if (has('links')) others.push('orphan invalid')

    const { call } = await user.connect(['--toolsets', 'ops'])
    expect(states((await call('modly.ext.list', {})).data)).to.eql(['added-since not-loaded', ...others])
    await user.modly.stop()
    expect(states(await listExtensions(user.context))).to.eql(['added-since ready', ...others])
    expect((await user.run(['ext', 'list'])).stdout).to.contain(
      'bom: manifest.json is saved as UTF-8 with a BOM',
    )
  })
})
