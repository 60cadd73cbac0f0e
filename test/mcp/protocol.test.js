import { readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { startRawServer } from '../support/raw-server.js'
import { createSandbox, packageRoot, until } from '../support/sandbox.js'

const { version } = JSON.parse(await readFile(join(packageRoot, 'package.json'), 'utf8'))

/** A server with a generation that goes on until `modly.release()`. */
async function startWithRun(args) {
  const modly = await startFakeModly()
  modly.hold()
  const box = await createSandbox(modly.env)
  const server = startRawServer(box, args)
  await server.initialize()
  const imagePath = await box.write('chair.png', picture(1))
  const created = await server.call('modly.workflowRun.createFromImage', {
    imagePath,
    modelId: 'probe/generate',
  })
  const { run, meta } = created.structuredContent.data
  const wait = (progressToken) =>
    server.request('tools/call', {
      name: 'modly.workflowRun.wait',
      arguments: { runId: run.runId, timeoutMs: 600_000 },
      _meta: { progressToken },
    })
  const progress = () =>
    server.lines
      .map((line) => JSON.parse(line))
      .flatMap(({ method, params }) => (method === 'notifications/progress' ? params : []))
  return { modly, box, server, runId: run.runId, meta, wait, progress }
}

describe('modly-mcp over stdio', () => {
  it('answers --help and --version, and exits 2 on a bad option with nothing on stdout', async () => {
    const box = await createSandbox()
    const lines = [
      ['--version'],
      ['--help'],
      ['--nope'],
      ['extra'],
      ['--toolsets', 'mash'],
      ['--api-url', 'ftp://x'],
    ]
    const [shown, help, ...refused] = await Promise.all(
      lines.map((args) => box.run(args, { bin: 'modly-mcp' })),
    )
    expect(shown).to.include({ code: 0, stdout: `${version}\n` })
    expect(help.stdout).to.include('--toolsets')
    for (const outcome of refused) expect(outcome).to.include({ code: 2, stdout: '' })
    expect(refused[2].stderr).to.include('Did you mean mesh?')
  })

  it('introduces itself, and agrees on a protocol version', async () => {
    const server = startRawServer(await createSandbox())
    const greeting = await server.initialize('2024-11-05')
    expect(greeting).to.deep.include({
      protocolVersion: '2024-11-05',
      serverInfo: { name: 'modly-cli-mcp', version },
      capabilities: { tools: {}, prompts: {} },
    })
    expect(greeting.instructions).to.include('modly.capabilities.get').and.have.length.below(2048)
    expect((await server.initialize('1999-01-01')).protocolVersion).to.match(/^202\d-/)
  })

  it('outlives lines that are no request, and writes only protocol messages', async () => {
    const server = startRawServer(await createSandbox({ DEBUG: '*', NODE_DEBUG: 'http' }))
    await server.initialize()
    server.child.stdin.write('not json\n\n[1]\n{"jsonrpc":"2.0"}\n')
    expect((await server.request('resources/list')).error.code).to.equal(-32601)
    expect((await server.call('modly.health')).structuredContent.error.code).to.equal('BACKEND_UNAVAILABLE')
    expect((await server.request('ping')).result).to.eql({})
    server.child.stdin.end()
    expect(await server.exited).to.equal(0)
    expect(server.lines.map((line) => JSON.parse(line).id)).to.eql([1, 2, 3, 4])
    expect(server.stderr).to.include('A message was ignored')
  })

  it('answers a batch with one array, which leaves out what was cancelled', async () => {
    const modly = await startFakeModly()
    const server = startRawServer(await createSandbox(modly.env))
    await server.initialize('2025-03-26')
    modly.hang()
    const batch = [
      { id: 'ping', method: 'ping' },
      { id: 'slow', method: 'tools/call', params: { name: 'modly.health' } },
      { id: 'unknown', method: 'resources/list' },
      { method: 'notifications/roots/list_changed' },
    ].map((message) => ({ jsonrpc: '2.0', ...message }))
    const line = `${JSON.stringify(batch)}\n`
    server.child.stdin.write(line.slice(0, 9))
    await sleep(20)
    server.child.stdin.write(line.slice(9))
    await server.request('ping')
    expect(server.lines, 'the batch waits for its slowest call').to.have.length(2)

    server.send({ method: 'notifications/cancelled', params: { requestId: 'slow' } })
    const answers = JSON.parse(await until(() => server.lines[2]))
    expect(answers.map(({ id, error }) => [id, error?.code])).to.have.deep.members([
      ['ping', undefined],
      ['unknown', -32601],
    ])
  })

  it('treats a call that asks for a task as an ordinary one, and answers it after its input has ended', async () => {
    const server = startRawServer(await createSandbox((await startFakeModly()).env))
    await server.initialize('2025-11-25')
    const call = server.request('tools/call', { name: 'modly.health', task: { ttl: 60_000 } })
    server.child.stdin.end()
    expect((await call).result.structuredContent).to.eql({ ok: true, data: { status: 'ok' } })
  })

  it('gives an envelope for every bad argument, and text alone for an unknown tool', async () => {
    const server = startRawServer(await createSandbox())
    await server.initialize()
    const cases = [
      [undefined, { path: 'modelId', reason: 'required' }],
      [null, { path: 'modelId', reason: 'required' }],
      [{ modelId: 3 }, { path: 'modelId', reason: 'invalid_type' }],
      [{ modelId: '  ' }, { path: 'modelId', reason: 'empty' }],
      [{ modelID: 'a' }, { unknownKeys: ['modelID'] }],
      ['a', { reason: 'invalid_type' }],
      [{ modelId: 'a'.repeat(11 * 2 ** 20) }, { reason: 'too_large' }],
    ]
    for (const [args, details] of cases) {
      const { isError, structuredContent } = await server.call('modly.model.params', args)
      expect([isError, structuredContent.error.code]).to.eql([true, 'VALIDATION_ERROR'])
      expect(structuredContent.error.details).to.deep.include({ tool: 'modly.model.params', ...details })
    }
    const unknown = await server.call('modly.helth')
    expect(unknown).to.have.keys('content', 'isError')
    expect(unknown.content[0].text).to.include('-32602').and.include('Did you mean modly.health')
    expect((await server.call('modly_mesh_preview')).content[0].text).to.include('--toolsets mesh')
  })

  it('sends rising progress to the wait that asked for it', async () => {
    const { modly, wait, progress } = await startWithRun()
    const waits = [wait('mine'), wait(undefined)]
    await until(() => progress().length > 0)
    modly.release()
    for (const { result } of await Promise.all(waits)) {
      expect(result.structuredContent.data.meta.operationState).to.equal('succeeded')
    }
    const figures = progress().map((update) => update.progress)
    expect(figures).to.have.length.above(1)
    expect(figures).to.eql([...new Set(figures)].sort((a, b) => a - b))
    expect([...new Set(progress().map(({ progressToken }) => progressToken))]).to.eql(['mine'])
  })

  it('ends a cancelled wait without an answer, and leaves the run going', async () => {
    const { modly, server, wait, progress } = await startWithRun()
    const cancelled = wait('first')
    await until(() => progress().length > 0)
    server.send({ method: 'notifications/cancelled', params: { requestId: cancelled.id } })
    await server.request('ping')
    const updatesBefore = progress().length

    modly.release()
    expect((await wait()).result.structuredContent.data.meta.operationState).to.equal('succeeded')
    server.child.stdin.end()
    await server.exited
    expect(server.lines.map((line) => JSON.parse(line).id)).to.not.include(cancelled.id)
    expect(progress()).to.have.length(updatesBefore)
  })

  it('exits when its input closes during a long wait, and the run goes on', async () => {
    const { modly, box, server, runId, wait, progress } = await startWithRun()
    wait('mine')
    await until(() => progress().length > 0)
    server.child.stdin.end()
    expect(await server.exited).to.equal(0)
    modly.release()
    expect((await box.data(['workflow-run', 'wait', runId])).meta.operationState).to.equal('succeeded')
  })

  it('gives 200 overlapping calls 200 matching answers', async () => {
    const ids = Array.from({ length: 200 }, (_, index) => `model/m${index}`)
    const modly = await startFakeModly({
      models: ids.map((id) => ({ id, params_schema: [{ id, type: 'int' }] })),
    })
    const server = startRawServer(await createSandbox(modly.env))
    await server.initialize()
    modly.hang()
    const calls = ids.map((modelId) => server.call('modly.model.params', { modelId }))
    await server.request('ping')
    expect(server.lines, 'no call has ended yet').to.have.length(2)
    modly.hang(false)

    const answers = (await Promise.all(calls)).map(
      ({ structuredContent: { data, error } }) => error ?? { modelId: data.modelId, params: data.params },
    )
    expect(answers).to.eql(ids.map((id) => ({ modelId: id, params: [{ id, type: 'int' }] })))
    expect(server.stderr).to.equal('')
  })

  it('names tools with underscores everywhere when asked, and takes both spellings', async () => {
    const { server, runId, meta } = await startWithRun(['--tool-names', 'underscore'])
    expect(meta.nextAction.tool).to.equal('modly_workflowRun_status')
    const timedOut = await server.call('modly_workflowRun_wait', { runId, timeoutMs: 1 })
    const shown = [
      timedOut,
      await server.initialize(),
      await server.request('tools/list'),
      await server.request('prompts/get', { name: 'modly-operator' }),
    ]
    expect(timedOut.structuredContent.error.code).to.equal('TIMEOUT')
    expect(JSON.stringify(shown).match(/.{0,30}modly\.[a-z]+.{0,30}/gi)).to.equal(null)
  })
})
