import { existsSync, lstatSync, readdirSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { loadEdits } from '../../dist/core/extensions/edits.js'
import { installExtension } from '../../dist/core/extensions/install.js'
import { rollBackExtension } from '../../dist/core/extensions/rollback.js'
import { diagnoseText } from '../../dist/core/modly/diagnosis.js'
import { describeWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { createUser, extension, failureOf, readJson, tree } from './support.js'

describeWith('links')('replacing an extension', () => {
  const BROKEN = { 'generator.py': 'import absent_package\nclass Demo: pass\n' }

  it('goes back when the new version does not import in its venv, which Modly would not notice', async () => {
    const user = await createUser()
    await user.install(extension('1.0.0'))
    const error = await failureOf(user.install(extension('2.0.0', BROKEN)))
    expect([error.details.diagnosis.id, user.workingVersion()]).to.eql(['missing-module', '1.0.0'])
  })

  it('fails but keeps the venv where there is nothing to go back to', async () => {
    const user = await createUser()
    const error = await failureOf(user.install(extension('2.0.0', BROKEN)))
    expect([error.code, user.workingVersion()]).to.eql(['INSTALL_FAILED', '2.0.0'])
  })

  it('during a run lets no later run use the previous version', async () => {
    const user = await createUser()
    await user.install(extension('1.0.0', { 'setup.py': null }))
    const reloads = () => user.modly.requests.filter(({ path }) => path === '/extensions/reload').length
    await user.write('1.png', picture(1))
    const start = ['workflow-run', 'from-image', '--image', '1.png', '--model', 'demo/make']
    user.modly.hold()
    const { run } = await user.data(start)
    const before = reloads()
    await user.install(extension('2.0.0', { 'setup.py': null }))
    expect((await user.json(start)).error.code).to.equal('BACKEND_BUSY')

    user.modly.release()
    await user.data(['workflow-run', 'wait', run.runId])
    expect(reloads()).to.equal(before)
    await user.data(start)
    await user.data(start)
    expect(reloads()).to.equal(before + 1)
  })

  it('never deletes a git clone that was in its place', async () => {
    const user = await createUser()
    await user.folder(user.live, extension('0.1.0', { 'setup.py': null, '.git/HEAD': 'mine' }))
    for (const version of ['1.0.0', '2.0.0', '3.0.0']) await user.install(extension(version))
    expect(tree(user.extensionsDir).filter((path) => path.endsWith('.git/HEAD'))).to.have.length(1)
  })
})

describeWith('links')('ext install --link', () => {
  let user
  beforeEach(async () => (user = await createUser()))
  const link = async (files, name = 'mine') =>
    installExtension(user.context, {
      source: await user.folder(name, files),
      link: true,
      allowThirdParty: true,
    })
  const reloads = () => user.modly.requests.filter(({ path }) => path === '/extensions/reload').length

  it('sets the folder up where it is, and keeps the replaced copy however often it is linked', async () => {
    await user.install(extension('1.0.0'))
    for (let round = 0; round < 3; round++) await link(extension('2.0.0'))
    expect(lstatSync(user.live).isSymbolicLink()).to.equal(true)
    expect(existsSync(join(user.cwd, 'mine', 'venv'))).to.equal(true)

    await rollBackExtension(user.context, 'demo')
    expect(user.workingVersion()).to.equal('1.0.0')
    await user.data(['ext', 'remove', 'demo', '--yes'])
    expect(readJson(user.cwd, 'mine', 'manifest.json').version).to.equal('2.0.0')
  })

  it('puts the previous version back when the setup fails, and leaves the folder', async () => {
    await user.install(extension('1.0.0'))
    const error = await failureOf(link(extension('2.0.0', { 'setup.py': 'raise SystemExit(1)' })))
    expect([error.code, user.workingVersion()]).to.eql(['INSTALL_FAILED', '1.0.0'])
    expect(existsSync(join(user.cwd, 'mine', 'generator.py'))).to.equal(true)
  })

  it("refuses a folder in Modly's own, which it would move away", async () => {
    const error = await failureOf(link(extension('1.0.0'), user.live))
    expect(error.details.reason).to.equal('not_linkable')
  })

  it('reloads Modly once after an edit of the code', async () => {
    await link(extension('1.0.0'))
    const loads = reloads()
    await user.write('mine/result.glb', 'no code')
    await loadEdits(user.context, 'demo/generate')
    expect(reloads()).to.equal(loads)

    await user.write('mine/lib/shapes.py', 'SIDES = 8')
    await loadEdits(user.context, 'demo/generate')
    await loadEdits(user.context, 'demo/generate')
    expect(reloads()).to.equal(loads + 1)
  })

  it('has Modly forget the modules of one without a venv, and leaves nothing of that behind', async () => {
    await link(extension('1.0.0', { 'setup.py': null }))
    const [loads, names] = [reloads(), readdirSync(user.extensionsDir)]
    await user.write('mine/shapes.py', 'SIDES = 8')
    await loadEdits(user.context, 'demo/generate')
    expect([reloads(), readdirSync(user.extensionsDir)]).to.eql([loads + 2, names])
  })

  it('still reloads, and advises a restart, where it cannot have Modly forget them', async () => {
    await link(extension('1.0.0', { 'setup.py': null, 'shapes.py': 'SIDES = 8' }))
    await user.write(join(user.extensionsDir, 'modly-cli-forget-modules'), 'a file in the way')
    const { result, warnings } = await user.data(['ext', 'reload'])
    expect([result.models.includes('demo/make'), warnings[0].code]).to.eql([true, 'MODULES_KEPT'])
  })

  it("names the line in the user's own folder for any crash, and no author", async () => {
    const crash = `Traceback (most recent call last):\n  File "${join(user.live, 'generator.py')}", line 7, in generate\nRuntimeError: boom`
    const fix = async () =>
      (await diagnoseText(user.context.settings, crash, { nodeId: 'demo/generate' })).causes[0].fix
    await user.install(extension('1.0.0'), 'mine')
    expect(await fix())
      .to.contain(`${join(user.cwd, 'mine', 'generator.py')}, line 7`)
      .and.contain('--link')
    await link({})
    expect(await fix())
      .to.contain('line 7')
      .and.not.match(/author|--link/)
  })
})
