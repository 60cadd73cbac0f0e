import { join } from 'node:path'

import { expect } from 'chai'

import { backendIdentity, bridgeUrl, findApiToken, normalizeUrl } from '../../dist/core/modly/address.js'
import { resolveSettings } from '../../dist/core/modly/discovery.js'
import { startFakeModly } from '../support/fake-modly.js'
import { closedUrl } from '../support/ports.js'
import { createSandbox } from '../support/sandbox.js'

const TOKEN = 'b5f0c1d2e3a4-launch-1'

describe("Modly's address", () => {
  it('assumes http, keeps a prefix and avoids the name localhost', () => {
    const forms = {
      '127.0.0.1:9000': 'http://127.0.0.1:9000',
      ' localhost:9000/ ': 'http://127.0.0.1:9000',
      'HTTPS://Modly.test/a/b//': 'https://modly.test/a/b',
      '[::1]:9000': 'http://[::1]:9000',
    }
    for (const [given, url] of Object.entries(forms)) expect(normalizeUrl(given, 'url')).to.equal(url)
  })

  it('refuses what is no http address', () => {
    for (const given of [
      '',
      'ftp://modly.test',
      'http://',
      'modly.test:99999',
      'a b',
      'modly.test?x=1',
      'modly.test#x',
    ]) {
      expect(() => normalizeUrl(given, '--api-url'), given).to.throw('--api-url is not a usable http address')
    }
  })

  it('knows one Modly under several spellings', () => {
    const same = ['http://127.0.0.1:80', 'http://[::1]', 'http://0.0.0.0/'].map(backendIdentity)
    expect(new Set(same).size).to.equal(1)
    expect(['http://127.0.0.1:81', 'http://127.0.0.1/b'].map(backendIdentity)).not.to.include(same[0])
  })

  it("looks for the bridge on the API's host, unless a variable says", () => {
    const settings = { apiUrl: 'http://modly.test:9000/api', env: { MODLY_PROCESS_URL: 'modly.test:9001' } }
    expect(bridgeUrl(settings, 'MODLY_AUTOMATION_URL')).to.equal('http://modly.test:8766')
    expect(bridgeUrl(settings, 'MODLY_PROCESS_URL')).to.equal('http://modly.test:9001')
  })

  it('reaches a Modly below a prefix, by a flag that beats the variable', async () => {
    const modly = await startFakeModly({ pathPrefix: '/behind/proxy' })
    const user = await createSandbox()
    const { data, meta } = await user.json([
      'model',
      'current',
      '--api-url',
      `${modly.url.replace('http://', '')}/`,
    ])
    expect([data.model.id, meta.apiUrl]).to.eql(['probe/generate', modly.url])
  })

  it("takes the app's port file only while Modly answers there", async () => {
    const modly = await startFakeModly()
    const user = await createSandbox({ MODLY_API_URL: ' ' })
    // In this process, so that nothing is ever sent to the default port.
    const urlWith = async (portFile, env) => {
      await user.write(join(user.userDataDir, 'api-port'), portFile)
      const host = {
        env: { ...user.env, ...env },
        cwd: user.cwd,
        homeDir: user.home,
        platform: process.platform,
      }
      return (await resolveSettings(host)).apiUrl
    }
    const { port } = new URL(modly.url)
    expect(await urlWith(`${port}\r\n`)).to.equal(modly.url)
    expect(await urlWith(port, { MODLY_API_URL: 'modly.test' })).to.equal('http://modly.test')
    for (const unusable of [new URL(await closedUrl()).port, '', '70000', `${port}/x`]) {
      expect(await urlWith(unusable)).to.equal('http://127.0.0.1:8765')
    }
  })
})

describe("Modly's token", () => {
  let modly, user
  beforeEach(async () => {
    modly = await startFakeModly({ token: TOKEN })
    user = await createSandbox(modly.env)
  })

  it('is asked for by name when there is none', async () => {
    const { error } = await user.json(['model', 'list'])
    expect(error.code).to.equal('HTTP_401')
    expect(error.hint).to.contain('MODLY_API_TOKEN')
  })

  it('is read again after a restart, and sent only in its own header', async () => {
    const { call } = await user.connect()
    for (const token of [TOKEN, `${TOKEN}-again`]) {
      modly.setToken(token)
      await user.write(join(user.userDataDir, 'api-token'), `${token}\n`)
      expect((await call('modly.model.list')).ok).to.equal(true)
    }
    for (const { headers } of modly.requests) expect(headers).not.to.have.any.keys('authorization', 'origin')
  })

  it("comes from the variable, the app's folder or the home folder, and stays on this machine", async () => {
    const settings = { env: {}, apiUrl: modly.url, userDataDir: user.userDataDir, homeDir: user.home }
    await user.write(join(user.home, '.modly', 'api-token'), 'token-of-home')
    expect(await findApiToken(settings)).to.equal('token-of-home')
    await user.write(join(user.userDataDir, 'api-token'), 'token-of-app')
    expect(await findApiToken(settings)).to.equal('token-of-app')
    expect(await findApiToken({ ...settings, env: { MODLY_API_TOKEN: TOKEN } })).to.equal(TOKEN)
    for (const apiUrl of ['http://modly.test', 'http://127.0.0.1.modly.test']) {
      expect(await findApiToken({ ...settings, apiUrl })).to.equal(undefined)
    }
  })

  it('is masked when Modly echoes it', async () => {
    await user.write(join(user.userDataDir, 'api-token'), TOKEN)
    modly.override('GET /extensions/errors', () => ({ 'a/b': `Rejected ${TOKEN}.` }))
    expect((await user.run(['ext', 'errors'])).stdout).to.equal('a/b: Rejected ***.\n')
    expect((await user.data(['ext', 'errors'])).errors).to.eql({ 'a/b': 'Rejected ***.' })
    const { client } = await user.connect()
    expect(JSON.stringify(await client.callTool({ name: 'modly.ext.errors' })))
      .to.contain('Rejected ***')
      .and.not.to.contain(TOKEN)
  })
})
