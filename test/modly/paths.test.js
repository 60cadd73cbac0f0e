import { join } from 'node:path'

import { expect } from 'chai'

import { checkPathChanges } from '../../dist/core/modly/paths.js'
import { startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'

describe('config paths set', () => {
  let modly, user
  beforeEach(async () => {
    modly = await startFakeModly()
    user = await createSandbox(modly.env)
  })

  const set = (...args) => user.json(['config', 'paths', 'set', ...args])

  it('sends only the folder given, made absolute, and warns that the change is partial', async () => {
    const requested = { workspace_dir: join(user.cwd, 'my results') }
    const { warnings, ...data } = (await set('--workspace-dir', 'my results')).data
    expect(data).to.eql({
      paths: { models_dir: modly.modelsDir, ...requested },
      runtimeOnly: true,
      requested,
    })
    expect(modly.requests.at(-1).json).to.eql(requested)
    expect(warnings[0].message).to.match(
      /previous folders for .*export, optimize and download until it restarts/,
    )
  })

  it('needs a folder, and refuses a file', async () => {
    expect((await set()).code).to.equal(2)
    const { code, error } = await set('--models-dir', await user.write('file', ''))
    expect([code, error.details.reason]).to.eql([7, 'not_a_folder'])
    expect(modly.requests.filter(({ method }) => method === 'POST')).to.eql([])
  })

  it("leaves another machine's paths as they are", async () => {
    const context = { settings: { apiUrl: 'http://modly.test', cwd: user.cwd } }
    expect(await checkPathChanges(context, { modelsDir: 'D:\\models' })).to.eql({ models_dir: 'D:\\models' })
    const error = await checkPathChanges(context, { modelsDir: 'models' }).catch((thrown) => thrown)
    expect(error.details.reason).to.equal('relative_path')
  })
})
