import { createServer } from 'node:http'
import { join } from 'node:path'

import { expect } from 'chai'

import { enrich } from '../../dist/core/nodes/capabilities/enrich.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { listen } from '../support/ports.js'
import { createSandbox } from '../support/sandbox.js'
import { EXPORTER, installProcess, OPTIMIZER, putFile } from './process-support.js'

const ids = (entries) => entries.map(({ id }) => id)
const engines = ({ processes }) =>
  Object.fromEntries(processes.map(({ id, engine, runnable }) => [id, [engine, runnable]]))

describe('capabilities', () => {
  it('is assembled on stock Modly, leaving out only what is broken', async () => {
    const modly = await startFakeModly()
    modly.override('GET /model/params', (request, usual) =>
      request.query.model_id === 'probe/other' ? reply(500, { detail: 'boom' }) : usual(),
    )
    const user = await createSandbox({ ...modly.env, MODLY_AUTOMATION_URL: modly.url })
    await installProcess(user, 'smooth', { folder: 'builtin-extensions' })
    await installProcess(user, 'speech', { node: { input: 'text' } })
    await putFile(await installProcess(user, 'half', {}), '.modly-incomplete', '')
    await putFile(join(user.userDataDir, 'extensions'), 'torn/manifest.json', '{"id":')

    const data = await user.data(['capabilities'])
    expect(data).to.have.keys('backend_ready', 'source', 'errors', 'excluded', 'models', 'processes')
    expect(data).to.deep.include({
      backend_ready: true,
      source: 'assembled',
      excluded: { ui_only_nodes: [] },
    })
    expect(ids(data.models)).to.deep.equal(['probe/generate', 'probe/refine'])
    expect(data.models[0].declared_inputs.map(({ name }) => name)).to.include('seconds')
    expect(engines(data)).to.deep.equal({
      [EXPORTER]: ['local', true],
      [OPTIMIZER]: ['local', true],
      'smooth/run': ['local', true],
      'half/run': ['local', false],
      'speech/run': ['local', true],
    })
    expect(data.errors.map(({ code }) => code)).to.deep.equal([
      'MODEL_PARAMS_FAILED',
      'PROCESS_DISCOVERY_MANIFEST_INVALID',
    ])
    expect((await user.run(['capabilities'])).stdout).to.match(
      /speech\/run +Run speech +text +mesh +local +yes/,
    )
  })

  it('comes from the bridge, and says which engine runs each process', async () => {
    const modly = await startFakeModly({ bridge: true })
    const user = await createSandbox(modly.env)
    await installProcess(user, 'here', {})
    modly.bridge.override('GET /automation/capabilities', async (_request, usual) => {
      const listed = await usual()
      return { ...listed, processes: [...listed.processes, { id: 'here/run' }, { id: 'there/run' }] }
    })
    const { data } = await (await user.connect()).call('modly.capabilities.get')
    expect(data).to.deep.include({ source: 'bridge', errors: [] })
    expect(data.scene.import_mesh.supported).to.equal(true)
    expect(engines(data)).to.deep.equal({
      [EXPORTER]: ['bridge', true],
      [OPTIMIZER]: ['bridge', true],
      'here/run': ['local', true],
      'there/run': ['local', false],
    })
  })

  it('succeeds with Modly down', async () => {
    const data = await (await createSandbox()).data(['capabilities'])
    expect(data).to.deep.include({ backend_ready: false, models: [] })
    expect(data.errors[0].code).to.equal('BACKEND_NOT_READY')
    expect(ids(data.processes)).to.deep.equal([EXPORTER, OPTIMIZER])
  })

  it('names the way in which a bridge is broken', async () => {
    let answer
    const url = await listen(createServer((_request, response) => answer(response)))
    const { call } = await (await createSandbox({ MODLY_AUTOMATION_URL: url })).connect()
    const sends = (status, type, body) => (response) =>
      response.writeHead(status, { 'content-type': type }).end(body)
    for (const [code, branch, behaviour] of [
      ['BACKEND_UNAVAILABLE', 'transport_error', (response) => response.destroy()],
      ['BACKEND_UNAVAILABLE', 'http_5xx', sends(502, 'application/json', '{"error":{"code":"X"}}')],
      ['INVALID_CAPABILITIES_PAYLOAD', 'invalid_content_type', sends(200, 'text/html', '<p>')],
      ['INVALID_CAPABILITIES_PAYLOAD', 'invalid_json', sends(200, 'application/json', '{')],
      ['INVALID_CAPABILITIES_PAYLOAD', 'invalid_capabilities_payload', sends(200, 'application/json', '[]')],
      [
        'INVALID_CAPABILITIES_PAYLOAD',
        'invalid_capabilities_payload',
        sends(200, 'application/json', '{"backend_ready":true,"models":3}'),
      ],
    ]) {
      answer = behaviour
      const { error } = await call('modly.capabilities.get')
      expect({ code: error.code, ...error.details }).to.include({
        code,
        classificationBranch: branch,
        requestedUrl: `${url}/automation/capabilities`,
      })
    }
  })
})

describe('an enriched entry', () => {
  const names = (inputs) => inputs.map(({ name }) => name)
  const offer = (name, rest) => ({
    ...{ name, location: `params.${name}`, type: 'string', safety: {} },
    ...{ verified: true, provenance: 'backend_enriched_schema', ...rest },
  })

  it('is left alone without a schema', () => {
    expect(enrich({ id: 'a' })).to.deep.equal({ id: 'a' })
  })

  it('declares the properties of a JSON Schema', () => {
    const paramsSchema = {
      properties: { seed: { type: 'integer' }, file: { format: 'path' } },
      required: ['file'],
    }
    const [seed, file] = enrich({ id: 'a', paramsSchema }).declared_inputs
    expect(seed).to.deep.equal({
      ...{ name: 'seed', location: 'params.seed', type: 'integer', required: false, source: 'params_schema' },
      ...{ provenance: 'declared_schema', verified: true, available: true, safety: {} },
      ...{ execution_surfaces: [], unsupported_surfaces: [] },
    })
    expect(file).to.include({ format: 'path', required: true })
  })

  it('takes only verified supplements, and sets aside one that clashes', () => {
    const supplemental_inputs = [
      offer('mask'),
      offer('seed'),
      offer('note'),
      offer('guess', { verified: false }),
      offer('rumour', { provenance: 'forum' }),
      offer('unsafe', { safety: undefined }),
    ]
    const params_schema = [
      { id: 'seed', type: 'int' },
      { id: 'note', type: 'string' },
    ]
    const entry = enrich({
      id: 'a',
      warnings: ['own'],
      params_schema,
      enriched_schema: { supplemental_inputs },
    })
    expect(
      entry.supplemental_inputs.map(({ name, available, source }) => [name, available, source]),
    ).to.deep.equal([
      ['mask', true, 'backend'],
      ['seed', false, 'backend'],
      ['note', true, 'backend'],
    ])
    expect(names(entry.enriched_inputs)).to.deep.equal(['seed', 'note', 'mask'])
    expect(entry.warnings).to.have.length(2)
    expect(entry.warnings[0]).to.equal('own')
    expect(entry.warnings[1]).to.include('params.seed')
  })

  it('always gives trellis2/refine its two paths', () => {
    const { declared_inputs, supplemental_inputs } = enrich({ id: 'trellis2/refine' })
    expect(declared_inputs).to.deep.equal([])
    expect(names(supplemental_inputs)).to.deep.equal(['mesh_path', 'image_path'])
    expect(supplemental_inputs[0]).to.include({
      required: true,
      available: true,
      format: 'workspace-relative-path',
    })
  })
})
