import { join } from 'node:path'

import { expect } from 'chai'

import { stopBackend } from '../../dist/core/modly/headless/stop.js'
import { afterTest } from '../support/cleanup.js'
import { contextOf } from '../support/context.js'
import { startFakeModly } from '../support/fake-modly.js'
import { setUpKit } from '../support/kit.js'
import { freePort } from '../support/ports.js'
import { PYTHON } from '../support/probe.js'
import { createSandbox, packageRoot } from '../support/sandbox.js'
import { connectAgent } from './support.js'

describe('modly.nodes.list', () => {
  it('says in brief what each node takes, with Modly up or down', async () => {
    const { modly, user } = await setUpKit()
    const { call } = await connectAgent(user, ['--lean'])
    const { data, text } = await call('modly.nodes.list')
    const nodeOf = ({ nodes }, wanted) => nodes.find(({ id }) => id === wanted)
    expect(nodeOf(data, 'kit/paint')).to.include({ takes: 'text', gives: 'image', params: 'seed, fail' })
    expect(nodeOf(data, 'tools/decal')).to.include({ takes: 'mesh + image', gives: 'mesh' })
    expect(Buffer.byteLength(text) / data.nodes.length).to.be.below(150)

    await modly.stop()
    const down = (await call('modly.nodes.list')).data
    expect(nodeOf(down, 'kit/paint').problem).to.include('Modly')
    expect(nodeOf(down, 'builtin/inflate')).to.not.have.property('problem')
    expect(down.hint).to.include('modly.backend.start').and.include('builtin/inflate')
  })
})

describe('modly.backend.start', () => {
  it('starts the backend that was last used, at the address where the server looks', async () => {
    const user = await createSandbox({ PYTHONDONTWRITEBYTECODE: '1' })
    afterTest(() => stopBackend(contextOf(user)))
    const apiUrl = `http://127.0.0.1:${await freePort()}`
    const standIn = ['--api-dir', join(packageRoot, 'test/fixtures/headless-api'), '--python-exe', PYTHON]
    await user.data(['backend', 'start', '--port', new URL(apiUrl).port, ...standIn])
    await user.data(['backend', 'stop'])

    const { call, tools } = await connectAgent(user, ['--toolsets', 'studio', '--api-url', apiUrl], {
      env: { MODLY_API_URL: '' },
    })
    expect(tools.find(({ name }) => name === 'modly.backend.start').inputSchema.properties).to.eql({})
    expect((await call('modly.backend.start')).data).to.include({ apiUrl, started: true })
    expect((await call('modly.health')).ok).to.equal(true)
    expect((await call('modly.backend.start')).data).to.eql({ apiUrl, started: false })
  })

  it('starts none beside a Modly that is up, nor one that could not answer at the address', async () => {
    const modly = await startFakeModly({ pathPrefix: '/modly' })
    const user = await createSandbox(modly.env)
    expect((await user.data(['backend', 'ensure'])).started).to.equal(false)
    await modly.stop()
    expect((await user.json(['backend', 'ensure'])).error.hint).to.include(`would not answer at ${modly.url}`)
  })
})

describe("Gemini CLI's wait_for_previous", () => {
  it('is no unknown key, and hides none', async () => {
    const { call } = await connectAgent(await createSandbox(), [])
    const error = { message: 'torch.OutOfMemoryError: CUDA out of memory. Tried to allocate 2.00 GiB' }
    const { data } = await call('modly.diagnostic.guidance', { error, wait_for_previous: true })
    expect([data.causes[0].id, data.status, data.confidence]).to.eql(['out-of-memory', 'hypothesis', 'high'])
    const refused = await call('modly.health', { wait_for_previous: false, wait: true })
    expect(refused.error.details.unknownKeys).to.eql(['wait'])
  })
})
