import { join } from 'node:path'

import { expect } from 'chai'

import { reply, startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { BALL, EXPORTER, installProcess, OPTIMIZER, putBall, putFile } from './process-support.js'

const schema = (...ids) => ids.map((id) => ({ id, type: 'int' }))

const MODELS = [
  { id: 'triposg/generate', name: 'TripoSG', params_schema: schema('num_inference_steps', 'faces', 'seed') },
  {
    id: 'hunyuan3d-mini/generate',
    name: 'Generate Mesh',
    params_schema: schema('num_inference_steps', 'steps'),
  },
  { id: 'hunyuan3d-mini-turbo/generate', name: 'Generate Mesh' },
  { id: 'trellis2/generate', name: 'Novel' },
  { id: 'trellis2/refine', name: 'Texture Mesh' },
  { id: 'novel/shape', name: 'Shaper', params_schema: schema('tag') },
  { id: 'painter/edit', name: 'Edit Image' },
]

async function setUp(options) {
  const modly = await startFakeModly({ models: MODELS, ...options })
  const user = await createSandbox(modly.env)
  await installProcess(user, 'smoother', {})
  const painter = { id: 'painter', nodes: [{ id: 'edit', output: 'image' }] }
  await putFile(join(user.userDataDir, 'extensions'), 'painter/manifest.json', JSON.stringify(painter))
  const { call } = await user.connect()
  const tool = (name) => async (capability, rest) => call(`modly.capability.${name}`, { capability, ...rest })
  const dataOf = (name) => async (capability, params) => (await tool(name)(capability, { params })).data
  return { modly, user, call, plan: dataOf('plan'), guide: dataOf('guide'), execute: tool('execute') }
}

describe('capability.plan', () => {
  it('matches what is installed', async () => {
    const { plan } = await setUp()
    const unavailable = 'known_but_unavailable'
    for (const [request, ...expected] of [
      ['novel/shape', 'supported', null, 'novel/shape'],
      ['NOVEL', 'supported', null, 'novel/shape'],
      ['Tripo SG', 'supported', 'triposg', 'triposg/generate'],
      ['tripo', 'supported', 'triposg', 'triposg/generate'],
      ['hunyuan3d', 'supported', 'hunyuan3d', 'hunyuan3d-mini/generate'],
      ['Hunyuan3D 2 Mini', 'supported', 'hunyuan3d', 'hunyuan3d-mini/generate'],
      ['turbo', 'supported', null, 'hunyuan3d-mini-turbo/generate'],
      ['mesh optimize', 'supported', 'mesh-optimizer', OPTIMIZER],
      ['builtin/inflate', 'supported', null, 'builtin/inflate'],
      ['trellis2/refine', unavailable, null, 'trellis2/refine'],
      ['painter', 'supported', null, 'painter/edit'],
      ['smoother', unavailable, null, 'smoother/run'],
      ['trellis2', unavailable, null, null],
      ['rig mesh', unavailable, 'unirig', null],
      ['modly.scene.importMesh', unavailable, 'scene-mesh-import', null],
      ['flat', 'unknown', null, null],
      ['triposg then optimize mesh', 'unknown', null, null],
      ['???', 'unknown', null, null],
    ]) {
      const { status, cap, target } = await plan(request)
      expect([status, cap.key, target?.id ?? null], request).to.deep.equal(expected)
    }

    const scores = []
    for (const request of ['novel/shape', 'novel', 'shaper', 'shap']) scores.push((await plan(request)).score)
    expect(scores).to.deep.equal([...new Set(scores)].sort((a, b) => b - a))
    expect((await plan('Generate Mesh')).candidates.map(({ id }) => id)).to.deep.equal([
      MODELS[1].id,
      MODELS[2].id,
    ])
    expect(await plan('nothing')).to.include({ surface: null, target: null, score: null })
    expect((await plan('trellis2/refine')).supplemental_inputs).to.have.length(2)
  })

  it('gives params their canonical names, and drops the rest with a warning', async () => {
    const { user, plan } = await setUp()
    const given = { steps: 30, max_faces: 1, faces: 2, seed: 3, cfg: 4, constructor: 5 }
    const planned = await user.data([
      'capabilities',
      'plan',
      'triposg',
      '--params-json',
      JSON.stringify(given),
    ])
    expect(planned.params).to.deep.equal({ num_inference_steps: 30, faces: 2, seed: 3 })
    expect(planned.warnings.map((warning) => /"(\w+)"/.exec(warning)[1])).to.deep.equal([
      'max_faces',
      'cfg',
      'constructor',
    ])
    expect((await plan('hunyuan3d', { steps: 1, quality: 2 })).params).to.deep.equal({
      steps: 1,
      num_inference_steps: 2,
    })
    expect((await plan('export mesh', { output_path: 'out' })).status).to.equal('known_but_unavailable')
  })

  it('says so when the models could not be listed', async () => {
    const { modly, user } = await setUp()
    modly.override('GET /model/all', () => reply(500, { detail: 'registry broke' }))
    const { stdout, stderr } = await user.run(['capabilities', 'plan', 'novel'])
    expect(stdout).to.include('`modly capabilities` lists them')
    expect(stderr).to.include('registry broke')
  })

  it('serves only the local engine while Modly is down', async () => {
    const { modly, call, plan } = await setUp()
    await modly.stop()
    for (const request of ['optimize mesh', 'inflate'])
      expect((await plan(request)).status).to.equal('supported')
    for (const capability of ['triposg', 'nothing']) {
      expect((await call('modly.capability.plan', { capability })).error.code).to.equal('BACKEND_UNAVAILABLE')
    }
  })
})

describe('capability.guide', () => {
  it('tells the params that are there now from those that the key knows', async () => {
    const { user, guide } = await setUp()
    const data = await guide('triposg')
    expect(data).to.include({ status: 'supported_now', capability_key: 'triposg', surface: 'workflowRun' })
    const { allowed, available_now } = data.available_safe_params
    expect(available_now).to.deep.equal({
      canonical_ids: ['num_inference_steps', 'faces', 'seed'],
      aliases: { steps: 'num_inference_steps', inference_steps: 'num_inference_steps', max_faces: 'faces' },
    })
    expect(allowed.canonical_ids).to.include.members(['seed', 'guidance_scale'])
    expect(allowed.aliases).to.include({ cfg: 'guidance_scale' })
    expect(data.discovered_extras.map(({ id }) => id)).to.deep.equal(['trellis2/refine', 'smoother/run'])

    expect((await guide('smoother')).status).to.equal('discovered_only')
    expect((await guide('trellis2')).status).to.equal('known_but_unavailable')
    expect((await guide('scene import mesh')).status).to.equal('known_but_unavailable')
    expect((await user.run(['capabilities', 'guide', 'export mesh'])).stdout).to.include(
      'output_format (export_format)',
    )
  })

  it('offers a scene import that the bridge advertises', async () => {
    const { guide, execute } = await setUp({ bridge: true })
    const { status, surface, target } = await guide('import mesh to scene')
    expect([status, surface, target.id]).to.deep.equal([
      'supported_now',
      'desktopBridge',
      'scene.import_mesh',
    ])
    expect(
      (await execute('import mesh to scene', { input: { meshPath: BALL } })).data.execution.executed,
    ).to.equal(false)
  })
})

describe('capability.execute', () => {
  it('starts one run of a model, with the planned params', async () => {
    const { modly, user, call, execute } = await setUp()
    const imagePath = await user.write('a.png', picture(1))
    const { data } = await execute('triposg', {
      input: { kind: 'image', imagePath, seed: 3 },
      params: { steps: 8, x: 1 },
    })
    expect(data.warnings.map(({ message }) => message.split('. ')[0])).to.eql(['input.seed was ignored'])
    expect(data.execution).to.deep.equal({
      executed: true,
      surface: 'modly.workflowRun.createFromImage',
      arguments: { imagePath, modelId: 'triposg/generate', params: { num_inference_steps: 8 } },
    })
    const { tool, input } = data.meta.polling.nextAction
    expect((await call(tool, input)).data.run.runId).to.equal(data.run.runId)
    expect(modly.generations.map(({ params }) => params.num_inference_steps)).to.deep.equal([8])
  })

  it('starts the exporter from the shell', async () => {
    const { modly, user } = await setUp()
    await putBall(modly.workspaceDir)
    const { execution, run } = await user.data([
      ...['capabilities', 'execute', 'export mesh', '--params-json', '{"output_format":"ply"}'],
      ...['--input-json', JSON.stringify({ meshPath: BALL, workspacePath: 'Default' })],
    ])
    expect(execution).to.deep.include({
      outputMode: 'default_backend',
      arguments: { process_id: EXPORTER, params: { export_format: 'ply' }, workspace_path: BALL },
    })
    expect((await user.data(['process-run', 'wait', run.runId])).run.outputUrl).to.match(
      /^\/workspace\/Exports\/.*\.ply$/,
    )
  })

  it('starts nothing for an unsupported plan or a bad input', async () => {
    const { modly, execute } = await setUp({ bridge: true })
    const { data } = await execute('trellis2/refine', { input: {} })
    expect(data).to.deep.include({
      execution: { executed: false, surface: null, arguments: null },
      run: null,
    })
    expect(data.meta.polling).to.equal(null)

    for (const [reason, capability, input, params] of [
      ['invalid_workflow_input_kind', 'triposg', { kind: 'mesh', imagePath: 'a.png' }],
      ['invalid_image_path', 'triposg', { kind: 'image', imagePath: ' ' }],
      ['invalid_process_input_kind', OPTIMIZER, { kind: 'image', meshPath: BALL }],
      ['required', OPTIMIZER, { workspacePath: 'Default' }],
      ['unsupported_output_path_mvp', EXPORTER, { meshPath: BALL, outputPath: 'out' }],
      ['unsupported_output_path_mvp', EXPORTER, { meshPath: BALL }, { output_path: 'out' }],
    ]) {
      const { error } = await execute(capability, { input, params })
      expect([error.code, error.details.reason]).to.deep.equal(['VALIDATION_ERROR', reason])
    }
    expect([...modly.generations, ...modly.processRuns]).to.deep.equal([])
  })

  it('reports a failed dispatch as an error, with input for the diagnosis', async () => {
    const { modly, call, execute } = await setUp({ bridge: true })
    const refusal = { code: 'EXTENSION_NOT_READY', message: 'Not ready.' }
    modly.bridge.override('POST /process-runs', () => reply(409, { error: refusal }))
    const { ok, error, data } = await execute('optimize mesh', { input: { meshPath: BALL } })
    expect([ok, error.code, data.execution.executed, data.run]).to.deep.equal([
      false,
      refusal.code,
      false,
      null,
    ])
    const guidance = await call('modly.diagnostic.guidance', data.error.diagnostic)
    expect(guidance.data.category).to.equal('extension_runtime')
  })
})
