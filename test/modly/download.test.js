import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { downloadWeights } from '../../dist/core/extensions/weights/download.js'
import { contextOf } from '../support/context.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { rawClient } from '../support/raw-client.js'
import { createSandbox, until } from '../support/sandbox.js'

const frame = (event) => `data: ${JSON.stringify(event)}\n\n`

describe('model download', () => {
  let modly, user
  beforeEach(async () => {
    modly = await startFakeModly()
    user = await createSandbox(modly.env)
  })

  const download = (...args) => user.json(['model', 'download', ...args])
  const queries = () =>
    modly.requests.filter(({ path }) => path === '/model/hf-download').map(({ query }) => query)

  async function startHeldDownload() {
    modly.hold()
    const started = user.start(['model', 'download', 'probe/generate', '--json'])
    await until(() => started.output.stderr.includes('50%'))
    return started
  }

  it("needs only the model's id, keeps the manifest's skip list and shows each file", async () => {
    const { data, stderr } = await download('probe/generate')
    expect(data).to.deep.include({
      repoId: 'example/probe',
      modelId: 'probe/generate',
      skipPrefixes: [],
      eventCount: 9,
      result: { percent: 100, status: 'done' },
      folder: join(modly.modelsDir, 'probe', 'generate'),
      bytes: 4096,
    })
    expect(queries()).to.eql([{ repo_id: 'example/probe', model_id: 'probe/generate' }])
    expect(stderr).to.contain(' 48% [2/2] weights/model.bin (2 KB) Downloading… 50%\n')
  })

  it('takes any repository for any model, with a skip list', async () => {
    const { data } = await download(
      '--repo-id=example/probe',
      '--model-id=new/one',
      '--skip-prefix',
      'weights/',
      '--skip-prefix',
      'config',
    )
    expect(data.skipPrefixes).to.eql(['weights/', 'config'])
    expect(await readdir(join(modly.modelsDir, 'new', 'one'))).to.eql(['extras'])
  })

  it('refuses what cannot be downloaded before asking Modly to', async () => {
    const cases = [
      [{}, 2],
      [{ repoId: 'a/b' }, 2],
      [{ model: 'a/b', modelId: 'c/d', repoId: 'a/b' }, 2],
      [{ model: 'probe/generat' }, 7, 'non_canonical_model_id'],
      [{ model: 'probe/other' }, 7, 'no_repository'],
      [{ repoId: 'a/b', modelId: 'a/../../b' }, 7, 'path_traversal'],
      [{ repoId: 'a/b', modelId: user.cwd }, 7, 'absolute_path'],
    ]
    for (const [names, exit, reason] of cases) {
      const error = await downloadWeights(contextOf(user), { ...names, skipPrefixes: [] }).catch(
        (thrown) => thrown,
      )
      expect([error.exitCode, error.details?.reason], JSON.stringify(names)).to.eql([exit, reason])
    }
    expect((await download('builtin/inflate')).error.details.reason).to.equal('no_repository')
  })

  it('fails on an error event, with its cause and the data', async () => {
    const { code, error, data } = await download('probe/other', '--repo-id', 'example/none')
    expect([code, error.code, error.details.diagnosis.id]).to.eql([1, 'DOWNLOAD_FAILED', 'hf-repo-not-found'])
    expect(error.message).to.contain('Repository Not Found')
    expect([data.eventCount, Object.keys(data.result)]).to.eql([2, ['error']])
  })

  it('knows a gated repository by the refusal of its first file', async () => {
    const body = frame({ error: 'Failed to download config.json: HTTP Error 401: Unauthorized' })
    modly.override('GET /model/hf-download', () => reply(200, body, 'text/event-stream'))
    const { error } = await download('probe/generate')
    expect(error.details.diagnosis.id).to.equal('hf-gated-repo')
    expect(error.hint).to.contain('https://huggingface.co/example/probe')
  })

  for (const [action, reason] of [
    ['pause', 'paused'],
    ['cancel', 'cancelled'],
  ]) {
    it(`fails when it is ${reason} in Modly`, async () => {
      const { done } = await startHeldDownload()
      await rawClient(modly.url).post(`/model/hf-download/${action}`, {
        query: { model_id: 'probe/generate' },
      })
      modly.release()
      expect(JSON.parse((await done).stdout).error).to.deep.include({
        code: 'DOWNLOAD_FAILED',
        details: { reason },
      })
    })
  }

  it('fails when Modly goes away', async () => {
    const { done } = await startHeldDownload()
    await modly.stop()
    const { error, data } = JSON.parse((await done).stdout)
    expect([error.code, error.details.reason, data.eventCount]).to.eql([
      'DOWNLOAD_FAILED',
      'connection_broken',
      4,
    ])
  })

  itWith('signals')('stops at Ctrl-C, and pauses Modly, which would go on writing the file', async () => {
    const { child, done } = await startHeldDownload()
    child.kill('SIGINT')
    expect((await done).code).to.equal(130)
    expect(modly.requests.at(-1)).to.deep.include({
      path: '/model/hf-download/pause',
      query: { model_id: 'probe/generate' },
    })
  })

  const streams = {
    'ends early': [frame({ percent: 40 }), 'text/event-stream', 1, 'incomplete'],
    'has an event that is not JSON': [
      `${frame({ percent: 1 })}data: oops\n\n`,
      'text/event-stream',
      7,
      'invalid_event',
    ],
    'is a web page': ['<html></html>', 'text/html', 7, 'not_an_event_stream'],
  }
  for (const [name, [body, type, exit, reason]] of Object.entries(streams)) {
    it(`does not call it done when the stream ${name}`, async () => {
      modly.override('GET /model/hf-download', () => reply(200, body, type))
      const source = { repoId: 'example/probe', modelId: 'probe/generate', skipPrefixes: [] }
      const error = await downloadWeights(contextOf(user), source).catch((thrown) => thrown)
      expect([error.exitCode, error.details.reason]).to.eql([exit, reason])
    })
  }
})
