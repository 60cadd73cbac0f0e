import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'

import { startModelRun } from '../../dist/core/nodes/models/model-run.js'
import { localQueue, modlyQueue, withQueueLock } from '../../dist/core/runs/queue.js'
import { startLocalRun } from '../../dist/core/runs/submit.js'
import { contextOf } from '../support/context.js'
import { reply } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

describe('starting a run', () => {
  it("sends it at once to an idle Modly, under Modly's id", async () => {
    const { modly, user, createArgs, sent } = await setUpRuns()
    modly.hold()
    await user.write('my phöto.jpg', picture(2))
    const { run, meta } = await user.data(createArgs('--image', 'my phöto.jpg'))

    const { id } = modly.generations[0]
    expect(run).to.deep.equal({ run_id: id, runId: id, status: 'pending' })
    expect(meta).to.deep.equal({
      terminal: false,
      operation: { kind: 'workflowRun', runId: id },
      operationState: 'pending',
      nextAction: { kind: 'poll_status', tool: 'modly.workflowRun.status', input: { runId: id } },
      suggestedPollIntervalMs: 1000,
    })
    const { image } = sent(/^POST/)[0].form
    expect(image.contentType).to.equal('image/png')
    expect(image.bytes).to.deep.equal(picture(2))
  })

  it('merges params from a file, JSON and pairs, and warns of an undeclared one', async () => {
    const { modly, user, createArgs } = await setUpRuns()
    await user.write(
      'p.json',
      Buffer.from('\uFEFF{"tag": 1, "subdivisions": 1,\r\n"quality": "fine"}', 'utf16le'),
    )
    const flags = [
      '--params-file',
      'p.json',
      '--params-json',
      '{"tag":2,"subdivisions":2}',
      '--param',
      'tag=3',
    ]
    const { warnings } = await user.data(createArgs(...flags, '--param', 'secnds=a=b'))
    expect(modly.generations[0].params).to.include({
      tag: 3,
      subdivisions: 2,
      quality: 'fine',
      secnds: 'a=b',
    })
    expect(warnings[0].message).to.contain('Did you mean seconds?')
  })

  it('refuses bad input by cause, and sends nothing', async () => {
    const { modly, user, createArgs } = await setUpRuns()
    await user.write('page.png', '<html></html>')
    const cases = {
      missing_file: { imagePath: 'none.png' },
      not_an_image: { imagePath: 'page.png' },
      non_canonical_model_id: { modelId: 'probe/generat' },
      invalid_param: { param: ['tag'] },
      invalid_type: { param: ['tag=1.5'] },
      out_of_range: { param: ['subdivisions=9'] },
      invalid_option: { param: ['quality=best'] },
    }
    for (const [reason, input] of Object.entries(cases)) {
      const request = { imagePath: 'a.png', modelId: 'probe/generate', ...input }
      const error = await startModelRun(contextOf(user), request).catch((thrown) => thrown)
      expect([error.exitCode, error.details?.reason]).to.deep.equal([7, reason])
    }
    for (const [reason, json] of Object.entries({ invalid_json: '{tag:1}', not_an_object: '[1]' })) {
      const { code, error } = await user.json(createArgs('--params-json', json))
      expect([code, error.details.reason]).to.deep.equal([7, reason])
    }
    expect(modly.generations).to.be.empty

    await user.data(createArgs('--param', 'quality=best', '--no-validate'))
    expect(modly.generations[0].params.quality).to.equal('best')
  })

  it('returns the first run for a repeated key, from any process, and refuses other arguments', async () => {
    const { modly, user, create, createArgs } = await setUpRuns()
    const { call } = await user.connect()
    const args = { imagePath: 'a.png', modelId: 'probe/generate', params: { tag: 5 }, idempotencyKey: '../k' }
    const byTool = async () => (await call('modly.workflowRun.createFromImage', args)).data.run
    const byShell = () => create('--param', 'tag=5', '--idempotency-key', '../k')
    const runs = await Promise.all([byShell(), byShell(), byTool(), byTool()])
    expect(runs.map(({ runId }) => runId)).to.deep.equal(Array(4).fill(modly.generations[0].id))

    const { code, error } = await user.json(createArgs('--param', 'tag=6', '--idempotency-key', '../k'))
    expect([code, error.details.reason]).to.deep.equal([7, 'idempotency_key_conflict'])
    expect(modly.generations).to.have.length(1)
  })

  it('frees the key of a create that Modly refused', async () => {
    const { modly, user, create, createArgs } = await setUpRuns()
    modly.override('POST /generate/from-image', () => reply(400, { detail: 'Not now' }))
    const { error } = await user.json(createArgs('--idempotency-key', 'k'))
    expect(error).to.include({ code: 'HTTP_400' })
    expect((await user.data(['runs', 'list'])).runs).to.be.empty

    modly.override('POST /generate/from-image')
    expect((await create('--idempotency-key', 'k')).runId).to.equal(modly.generations[0].id)
  })

  it('never repeats a create whose answer was lost, and keeps it from mixing with the next', async () => {
    const { modly, user, create, createArgs, wait, tagOfRun } = await setUpRuns({ mode: '0.4.1' })
    modly.dropNextAnswer()
    const first = ['--param', 'tag=7', '--param', 'seconds=60', '--idempotency-key', 'k']
    const { error } = await user.json(createArgs(...first))
    expect(await create(...first)).to.include({ runId: error.details.runId, status: 'interrupted' })

    expect(await tagOfRun(await wait((await create('--param', 'tag=8')).runId))).to.equal(8)
    expect(modly.generations.map(({ params, overlapped }) => [params.tag, overlapped])).to.deep.equal([
      [7, false],
      [8, false],
    ])
  })

  it('starts nothing for a caller who gave up while waiting for its turn', async () => {
    const { modly, user, context, submit } = await setUpRuns()
    const local = { kind: 'processRun', inputs: {}, spooled: { request: {} } }
    const starts = [
      [modlyQueue, (signal) => submit({}, { signal })],
      [modlyQueue, (signal) => submit({}, { signal, idempotencyKey: 'k' })],
      [localQueue, (signal) => startLocalRun(context({ signal }), local, {})],
    ]
    for (const [queueIn, start] of starts) {
      const caller = new AbortController()
      let outcome
      await withQueueLock(context(), queueIn(context()), async () => {
        outcome = start(caller.signal).catch((error) => error)
        await sleep(50)
        caller.abort()
      })
      expect((await outcome).name).to.equal('AbortError')
    }
    expect(modly.generations).to.be.empty
    expect((await user.data(['runs', 'list'])).runs).to.be.empty
  })

  it('keeps a result usable though a password is the name of its folder', async () => {
    const { user, status, tagOfRun } = await setUpRuns({}, { POSTGRES_PASSWORD: 'postgres' })
    await user.write('postgres/a.png', picture(3))
    const flags = ['--image', 'postgres/a.png', '--model', 'probe/generate', '--collection', 'postgres']
    const { jobId, job } = await user.data(['generate', 'from-image', ...flags, '--wait'])
    expect(job.output_url).to.match(/^\/workspace\/postgres\//)
    expect(await tagOfRun(await status(jobId))).to.equal(3)
    expect((await user.run(['job', 'status', jobId])).stdout).to.contain('postgres/')
    expect(JSON.stringify(await user.data(['runs', 'list']))).to.not.contain('***')
  })

  it('passes a token in the params to Modly, and keeps it out of output and records', async () => {
    const { modly, user, create, wait } = await setUpRuns()
    modly.hold()
    await create()
    const queued = await create('--param', 'hf_token=very-secret-value')
    modly.release()
    await wait(queued.runId)
    await until(() => user.processes().length === 0)

    expect(modly.generations[1].params.hf_token).to.equal('very-secret-value')
    const files = (await readdir(user.stateDir, { recursive: true })).filter((name) => name.endsWith('.json'))
    const stored = await Promise.all(files.map((name) => readFile(join(user.stateDir, name), 'utf8')))
    expect(stored.join()).to.contain('hf_token').and.not.contain('very-secret-value')
  })
})
