import { join } from 'node:path'

import { Client } from '@modelcontextprotocol/client'
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio'
import { expect } from 'chai'

import { afterTest } from '../support/cleanup.js'
import { startFakeModly } from '../support/fake-modly.js'
import { picture, probeDir } from '../support/probe.js'
import { createSandbox, mcpPath } from '../support/sandbox.js'

const EVERY_TOOL = ['--toolsets', 'all']
const EXPERIMENTAL = { MODLY_EXPERIMENTAL_RECIPE_EXECUTE: '1' }

/** The 1.x client checks errors, too, against a tool's output schema. */
const connectV1 = async (box) => (await box.connect(EVERY_TOOL)).client

async function connectV2({ cwd, env }, mode) {
  const client = new Client({ name: 'test', version: '0' }, { versionNegotiation: { mode } })
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args: [mcpPath, ...EVERY_TOOL], cwd, env }),
  )
  afterTest(() => client.close())
  return client
}

const CLIENTS = {
  'the 1.x client': connectV1,
  'the 2.x client': (box) => connectV2(box, 'legacy'),
  'the 2.x client, pinned to 2026-07-28': (box) => connectV2(box, { pin: '2026-07-28' }),
}

/** Calls a tool, checks what every result has in common, and gives the envelope. */
async function callChecked(client, name, args) {
  const { content, structuredContent, isError = false } = await client.callTool({ name, arguments: args })
  const [summary, json, ...more] = content.at(-1).text.split('\n')
  const envelope = JSON.parse(json)
  expect([summary.length > 0, summary.length <= 180, more], name).to.eql([true, true, []])
  expect(structuredContent, name).to.eql(content[0].type === 'image' ? undefined : envelope)
  expect(isError, name).to.equal(!envelope.ok)
  if (isError) {
    expect(envelope.error, name).to.have.keys('code', 'message', 'hint', 'details')
    expect(envelope.meta).to.eql({ tool: name })
  }
  return envelope
}

/** Makes each tool succeed, and gives the arguments that it took. */
async function useEveryTool(client, box) {
  const used = new Map()
  async function use(shortName, args = {}) {
    const name = `modly.${shortName}`
    used.set(name, args)
    const envelope = await callChecked(client, name, args)
    expect(envelope.ok, `${name}: ${JSON.stringify(envelope.error)}`).to.equal(true)
    return envelope.data
  }
  async function follow(kind, { run: { runId } }) {
    const { run, meta } = await use(`${kind}.wait`, { runId, timeoutMs: 50_000 })
    expect(meta.operationState).to.equal('succeeded')
    await use(`${kind}.status`, { runId })
    await use(`${kind}.cancel`, { runId })
    return run
  }

  const plain =
    'health capabilities.get model.list model.current model.unloadAll ext.errors ext.list config.paths.get doctor nodes.list workflow.list backend.start make.list ext.search'
  for (const name of [...plain.split(' '), 'recipe.catalog']) await use(name)
  const modelId = 'probe/generate'
  await use('model.params', { modelId })
  await use('diagnostic.guidance', { error: { message: 'torch.OutOfMemoryError: CUDA out of memory.' } })

  const imagePath = await box.write('chair.png', picture(1))
  const generated = await follow(
    'workflowRun',
    await use('workflowRun.createFromImage', { imagePath, modelId }),
  )
  const mesh = generated.sceneCandidate.workspace_path
  await use('job.status', { jobId: generated.runId })
  await follow(
    'processRun',
    await use('processRun.create', { process_id: 'mesh-optimizer/optimize', workspace_path: mesh }),
  )
  await use('runs.list')
  await use('scene.importMesh', { meshPath: mesh })

  await use('scene.add', { mesh })
  await use('mesh.inspect', { mesh })
  await use('mesh.preview', { mesh, size: 64 })
  await use('mesh.convert', { mesh, out: join(box.cwd, 'a.stl') })
  await use('mesh.export', { path: mesh, format: 'glb', out: join(box.cwd, 'b.glb') })

  const { makeId } = await use('make', { inputs: [imagePath], outDir: box.cwd })
  await use('make.wait', { makeId })
  await use('make.cancel', { makeId })
  const nodes = [{ id: 'in', type: 'imageNode', data: {} }]
  await use('workflow.show', { workflow: await box.write('flow.json', JSON.stringify({ nodes, edges: [] })) })

  for (const capability of ['no such thing', 'probe', modelId]) {
    await use('capability.plan', { capability })
    await use('capability.guide', { capability })
    await use('capability.execute', { capability, input: { kind: 'image', imagePath } })
  }
  await use('recipe.execute', { recipe: 'image_to_mesh', input: { imagePath, modelId } })
  for (const planner of ['bucketDetect', 'preflight', 'scaffold', 'audit', 'releasePlan']) {
    await use(`extDev.${planner}`, { dir: probeDir })
  }
  return used
}

function testEveryTool(connect) {
  async function useAll() {
    const modly = await startFakeModly({ bridge: true })
    const box = await createSandbox({ ...modly.env, ...EXPERIMENTAL })
    const client = await connect(box)
    const { tools } = await client.listTools()
    const used = await useEveryTool(client, box)
    expect([...used.keys()]).to.have.members(tools.map(({ name }) => name))
    await modly.stop()
    return { client, used }
  }

  it('succeeds, refuses a bad argument and answers with Modly gone', async () => {
    const { client, used } = await useAll()
    const codes = new Set()
    for (const [name, args] of used) {
      const { error } = await callChecked(client, name, { ...args, surprise: 1 })
      expect(error.code, name).to.equal('VALIDATION_ERROR')
      expect(error.details, name).to.deep.include({ tool: name, unknownKeys: ['surprise'] })
      codes.add((await callChecked(client, name, args)).error?.code)
    }
    expect([...codes])
      .to.include('BACKEND_UNAVAILABLE')
      .and.not.include('MODLY_ERROR')
  })

  it('matches its output schema when a run fails, and when an error still has data', async () => {
    const modly = await startFakeModly()
    const box = await createSandbox(modly.env)
    const client = await connect(box)
    const call = (name, args) => callChecked(client, `modly.${name}`, args)
    const imagePath = await box.write('chair.png', picture(1))

    const request = { imagePath, modelId: 'probe/generate', params: { fail: 'CUDA out of memory', extra: 1 } }
    const { run, warnings } = (await call('workflowRun.createFromImage', request)).data
    expect(warnings).to.have.length(1)
    const waited = await call('workflowRun.wait', { runId: run.runId, timeoutMs: 50_000 })
    expect(waited).to.nested.include({ ok: true, 'data.meta.operationState': 'failed' })
    expect((await call('job.status', { jobId: run.runId })).data.job.status).to.equal('error')

    const input = { meshPath: 'Default/none.glb' }
    const refused = await call('capability.execute', {
      capability: 'optimize mesh',
      input,
      params: { target_faces: 'few' },
    })
    expect(refused).to.nested.include({ ok: false, 'data.execution.executed': false })
    expect((await call('diagnostic.guidance', refused.data.error.diagnostic)).ok).to.equal(true)
    expect((await call('scene.importMesh', input)).error.code).to.equal('SCENE_IMPORT_UNSUPPORTED')

    await modly.stop()
    const doctor = await call('doctor')
    expect([doctor.ok, doctor.data.checks.some(({ status }) => status === 'fail')]).to.eql([false, true])
  })

  it('sends progress, and offers the instructions and prompts', async () => {
    const modly = await startFakeModly()
    modly.hold()
    const box = await createSandbox(modly.env)
    const client = await connect(box)
    expect(client.getInstructions()).to.include('modly.make')
    const { messages } = await client.getPrompt({ name: 'modly-operator' })
    expect(messages[0].content.text).to.include('Modly')

    const request = { imagePath: await box.write('chair.png', picture(1)), modelId: 'probe/generate' }
    const { run } = (await callChecked(client, 'modly.workflowRun.createFromImage', request)).data
    const wait = { name: 'modly.workflowRun.wait', arguments: { runId: run.runId } }
    // The run ends only once progress has come. The 1.x client takes its options third.
    const options = { onprogress: () => modly.release() }
    const { structuredContent } = await client.callTool(
      wait,
      ...(connect === connectV1 ? [undefined] : []),
      options,
    )
    expect(structuredContent.data.meta.operationState).to.equal('succeeded')
  })
}

for (const [name, connect] of Object.entries(CLIENTS))
  describe(`every tool, in ${name}`, () => testEveryTool(connect))
