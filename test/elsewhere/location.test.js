import { chmod, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { noteWhereModlyIs, wasModlyElsewhere } from '../../dist/core/modly/last-seen.js'
import { locateModly } from '../../dist/core/modly/location.js'
import { canModlyRead, outputWorkspaceDir } from '../../dist/core/modly/workspace.js'
import { contextOf } from '../support/context.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { createSandbox } from '../support/sandbox.js'
import { filesIn, setUpElsewhere } from './support.js'

const locate = (user) => locateModly(contextOf(user))

describe('finding out where Modly is', () => {
  async function setUpHere() {
    const modly = await startFakeModly()
    return { modly, user: await createSandbox(modly.env) }
  }

  it('proves an empty workspace shared, once for a command, and leaves no file', async () => {
    const { modly, user } = await setUpHere()
    const context = contextOf(user)
    const [location] = await Promise.all([locateModly(context), locateModly(context)])
    expect(location).to.deep.include({
      isElsewhere: false,
      workspace: { folder: modly.workspaceDir, isWritable: true },
    })
    await outputWorkspaceDir(context)
    expect(modly.requests).to.have.length(4)
    expect([await filesIn(modly.workspaceDir), await filesIn(user.stateDir)]).to.eql([[], []])
  })

  it('is not deceived by folders with the same paths, nor by their absence', async () => {
    const { user, twins } = await setUpElsewhere()
    expect(await locate(user)).to.include({ isElsewhere: true, workspace: undefined })
    expect(await filesIn(twins.workspace)).to.eql([])
    for (const folder of [twins.workspace, twins.models]) {
      await rm(folder, { recursive: true })
      expect((await locate(user)).isElsewhere, folder).to.equal(true)
    }
  })

  it('needs only one of its two proofs', async () => {
    const { modly, user } = await setUpElsewhere()
    modly.override('GET /optimize/serve-file', () => reply(404, { detail: 'Not Found' }))
    expect((await locate(user)).isElsewhere).to.equal(true)

    const here = await setUpHere()
    here.modly.override('GET /optimize/serve-file', () => reply(404, { detail: 'Not Found' }))
    expect((await locate(here.user)).isElsewhere).to.equal(false)
  })

  it('knows a local Modly whose workspace was deleted', async () => {
    const { modly, user } = await setUpHere()
    await rm(modly.workspaceDir, { recursive: true })
    expect(await locate(user)).to.include({ isElsewhere: false, workspace: undefined })
  })

  itWith('modes')(
    'knows a local Modly whose workspace is read-only, and writes results into its own',
    async () => {
      const { modly, user } = await setUpHere()
      // Permissions do not stop root, but /proc does.
      const folder = process.getuid() === 0 && process.platform === 'linux' ? '/proc' : modly.workspaceDir
      modly.override('GET /settings/paths', () => ({ models_dir: modly.modelsDir, workspace_dir: folder }))
      await chmod(modly.workspaceDir, 0o555)
      expect(await locate(user)).to.deep.include({
        isElsewhere: false,
        workspace: { folder, isWritable: false },
      })
      expect(await outputWorkspaceDir(contextOf(user))).to.equal(join(user.stateDir, 'workspace'))
    },
  )

  it('uses a workspace that is mounted here, without taking Modly for local', async () => {
    const { modly, user } = await setUpHere()
    modly.override('GET /optimize/serve-file', () => reply(404, { detail: 'File not found' }))
    const context = contextOf(user)
    expect((await locateModly(context)).isElsewhere).to.equal(true)
    expect(await outputWorkspaceDir(context)).to.equal(modly.workspaceDir)
    expect(await canModlyRead(context, join(modly.workspaceDir, 'a.glb'))).to.equal(true)
    expect(await canModlyRead(context, join(user.cwd, 'a.glb'))).to.equal(false)
  })

  it('takes a Modly that is down to be where it last answered', async () => {
    const { modly, user } = await setUpElsewhere()
    await modly.stop()
    expect((await locate(user)).isElsewhere, 'never seen').to.equal(false)
    await modly.restart()
    await locate(user)
    await modly.stop()
    expect((await locate(user)).isElsewhere).to.equal(true)
    expect((await user.json(['health'])).error.hint)
      .to.contain('tunnel')
      .and.not.contain('backend start')
  })

  it('forgets that once a local Modly answers there, and never marks the default address', async () => {
    const { user } = await setUpHere()
    const { settings } = contextOf(user)
    await noteWhereModlyIs(settings, true)
    expect((await locate(user)).isElsewhere).to.equal(false)
    expect(await wasModlyElsewhere(settings)).to.equal(false)

    const usual = { ...settings, apiUrl: 'http://127.0.0.1:8765' }
    await noteWhereModlyIs(usual, true)
    expect(await wasModlyElsewhere(usual)).to.equal(false)
  })
})
