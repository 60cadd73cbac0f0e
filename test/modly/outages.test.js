import { createServer } from 'node:http'
import { createServer as createTcpServer } from 'node:net'

import { expect } from 'chai'

import { probeHealth } from '../../dist/core/modly/health.js'
import { send, TransportError } from '../../dist/core/modly/http.js'
import { listModels } from '../../dist/core/modly/models.js'
import { contextOf } from '../support/context.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { closedUrl, listen } from '../support/ports.js'
import { createSandbox, until } from '../support/sandbox.js'

const answering = (status, type, body) =>
  listen(createServer((_request, response) => response.writeHead(status, { 'content-type': type }).end(body)))

describe('when Modly is not there', () => {
  it('says that nothing listens, and how to go on', async () => {
    const user = await createSandbox()
    const { code, error } = await user.json(['model', 'list'])
    expect([code, error.code]).to.eql([3, 'BACKEND_UNAVAILABLE'])
    expect(error.details).to.eql({ check: '/health', group: 'model', reason: 'nothing_listening' })
    expect(error.hint).to.contain('modly backend start').and.to.contain('builtin/inflate')
    expect(await user.run(['model', 'list'])).to.include({
      code: 3,
      stdout: '',
      stderr: `[BACKEND_UNAVAILABLE] ${error.message}\n${error.hint}\n`,
    })
  })

  it('sends another server on the port nothing but the health check', async () => {
    const paths = []
    const server = createServer(({ url }, response) => response.end(`<html>${paths.push(url)}</html>`))
    const user = await createSandbox({ MODLY_API_URL: await listen(server) })
    const { code, error } = await user.json(['model', 'unload-all', '--force'])
    expect([code, error.details.reason]).to.eql([3, 'not_modly'])
    expect(paths).to.eql(['/health'])
  })

  it('tells each kind of stranger from a Modly that is closed or silent', async () => {
    const cases = [
      ['up', await answering(200, 'application/json', '{"status":"ok","auth":true}')],
      ['not_modly', await answering(200, 'application/json', '{"status":"UP"}')],
      ['not_modly', await answering(404, 'text/html', '<h1>Not Found</h1>')],
      ['not_modly', await answering(302, 'text/plain', '')],
      ['not_modly', await listen(createTcpServer((socket) => socket.write('SSH-2.0-OpenSSH_9.6\r\n')))],
      ['no_answer', await listen(createTcpServer((socket) => socket.destroy()))],
      ['nothing_listening', await closedUrl()],
    ]
    const { stateDir } = await createSandbox()
    for (const [state, apiUrl] of cases)
      expect((await probeHealth({ settings: { apiUrl, stateDir } })).state).to.equal(state)
  })
})

describe('when Modly hangs', () => {
  it('gives up on the health check', async () => {
    const modly = await startFakeModly()
    modly.hang()
    expect(await probeHealth(contextOf(await createSandbox(modly.env)), 50)).to.eql({ state: 'no_answer' })
  })

  it('gives up on an answer that trickles for ever', async () => {
    const server = createServer((_request, response) => {
      const timer = setInterval(() => response.write(' '), 10)
      response.on('close', () => clearInterval(timer))
    })
    const error = await send(await listen(server), { path: '/', timeoutMs: 100 }).catch((thrown) => thrown)
    expect(error).to.be.instanceOf(TransportError).and.to.include({ failure: 'timeout' })
  })

  itWith('signals')('answers Ctrl-C with an envelope', async () => {
    const modly = await startFakeModly()
    modly.override('GET /model/all', () => new Promise(() => {}))
    const { child, done } = (await createSandbox(modly.env)).start(['model', 'list', '--json'])
    await until(() => modly.requests.length === 2)
    child.kill('SIGINT')
    const { code, stdout } = await done
    expect([code, JSON.parse(stdout).error.code]).to.eql([130, 'INTERRUPTED'])
  })
})

describe('when Modly answers badly', () => {
  let modly, user
  beforeEach(async () => {
    modly = await startFakeModly()
    user = await createSandbox(modly.env)
  })

  const cases = {
    'a page in place of JSON': [reply(200, '<html>', 'text/html'), 1, 'INVALID_CONTENT_TYPE', 'is not JSON'],
    'JSON of another shape': [{ models: 3 }, 1, 'INVALID_CONTENT_TYPE', 'is not what Modly sends'],
    'a plain 500': [
      reply(500, 'Internal Server Error', 'text/plain'),
      1,
      'HTTP_500',
      'Internal Server Error',
    ],
    'a 422': [
      reply(422, { detail: [{ loc: ['query', 'x'], msg: 'Field required' }] }),
      1,
      'HTTP_422',
      'query.x: Field required',
    ],
    'a 404 with a code of its own': [
      reply(404, { error: { code: 'GONE', message: 'It left.' } }),
      4,
      'GONE',
      'It left.',
    ],
    'a traceback': [
      reply(500, { detail: 'Traceback (most recent call last):\n  File "a.py"\nKeyError: 1' }),
      1,
      'HTTP_500',
      '/model/all: KeyError: 1',
    ],
  }
  for (const [name, [answer, exit, errorCode, words]] of Object.entries(cases)) {
    it(`explains ${name}`, async () => {
      modly.override('GET /model/all', () => answer)
      const error = await listModels(contextOf(user)).catch((thrown) => thrown)
      expect([error.exitCode, error.code]).to.eql([exit, errorCode])
      expect(error.message).to.contain(words)
    })
  }

  it('does not repeat a request whose answer was lost', async () => {
    modly.dropNextAnswer()
    const { code, error } = await user.json(['model', 'switch', 'probe/other'])
    expect([code, error.details.reason]).to.eql([3, 'no_answer'])
    expect(modly.requests.filter(({ method }) => method === 'POST')).to.have.length(1)
  })
})
