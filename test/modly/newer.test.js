import { expect } from 'chai'

import { hostRefusalHint } from '../../dist/core/modly/replies.js'
import { startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'

async function setUp(options) {
  const modly = await startFakeModly({ mode: '0.5', ...options })
  return { modly, user: await createSandbox(modly.env) }
}

describe("Modly 0.5's host check", () => {
  const byName = (request, usual) => {
    request.headers.host = 'gpu-box'
    return usual()
  }

  it('is named with MODLY_HOSTS, and not taken for another server', async () => {
    const { modly, user } = await setUp()
    modly.override('GET /health', byName)
    const { code, error } = await user.json(['model', 'list'])
    expect([code, error.details.reason]).to.eql([3, 'host_refused'])
    expect(error.hint).to.contain('MODLY_HOSTS')
    const check = (await user.json(['doctor'])).data.checks.find(({ id }) => id === 'backend')
    expect(check.message).to.contain('refuses the host name')
    expect(hostRefusalHint('http://gpu-box:8765')).to.contain('MODLY_HOSTS=gpu-box')
  })

  it('lets a name in MODLY_HOSTS through', async () => {
    const { modly, user } = await setUp({ hosts: ['gpu-box'] })
    modly.override('GET /health', byName)
    expect((await user.json(['health'])).code).to.equal(0)
  })
})
