import { existsSync } from 'node:fs'
import { cp, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import { validateBytes } from 'gltf-validator'

import { startFakeModly } from '../support/fake-modly.js'
import { installProbe, probeDir, sphereGlb } from '../support/probe.js'
import { rawClient } from '../support/raw-client.js'
import { until } from '../support/sandbox.js'

async function setUp(options) {
  const modly = await startFakeModly(options)
  return { modly, raw: rawClient(modly.url) }
}

// The traps that can be shown on a real Modly too are in test/scenarios/traps.test.js.
describe('the fake Modly', () => {
  it('makes valid GLBs', async () => {
    expect((await validateBytes(sphereGlb({ tag: 12 }))).issues.messages).to.eql([])
  })

  it('forgets its runs on a restart, and keeps their files', async () => {
    const { modly, raw } = await setUp({ mode: '0.4.1' })
    const { run_id, output_url } = await raw.generate({ tag: 1 })
    await modly.restart()
    expect((await raw.get(`/workflow-runs/${run_id}`)).status).to.equal(404)
    expect([await raw.tagAt(output_url), modly.generations.length]).to.eql([1, 1])
  })

  it('as 0.5, still knows its runs after a restart, by one of the two routes', async () => {
    const { modly, raw } = await setUp({ mode: '0.5' })
    const { run_id: done, output_url } = await raw.generate()
    modly.hold()
    const cutShort = await raw.submit()
    await modly.restart()
    expect((await raw.get(`/generate/status/${done}`)).status).to.equal(404)
    expect((await raw.get(`/workflow-runs/${done}`)).json).to.include({ status: 'done', output_url })
    expect((await raw.get(`/workflow-runs/${cutShort}`)).json).to.include({ status: 'interrupted' })
  })

  it('as 0.5, lists a paused workflow as running, among the kinds and states that are asked for', async () => {
    const { modly, raw } = await setUp({ mode: '0.5' })
    const { run_id } = await raw.generate()
    const { id } = modly.windowWorkflow({ paused: true })
    const list = async (query) => (await raw.get(`/workflow-runs?${query}`)).json.runs
    expect((await list('status=running&status=done')).map((run) => run.id)).to.eql([id, run_id])
    const [{ status, steps }] = await list('kind=workflow')
    expect([status, typeof steps.at(-1).ended_at]).to.eql(['running', 'number'])
    expect((await raw.put(`/workflow-runs/${run_id}`, { json: { status: 'done' } })).status).to.equal(409)
  })

  it('notes runs that overlap, even of different models', async () => {
    const { modly, raw } = await setUp()
    await raw.generate()
    modly.hold()
    await raw.submit()
    await raw.submit({}, 'probe/other')
    expect(modly.generations.map(({ overlapped }) => overlapped)).to.eql([false, true, true])
  })

  it('goes on writing to the old workspace after a change of folders', async () => {
    const { modly, raw } = await setUp()
    await raw.post('/settings/paths', { json: { workspace_dir: join(modly.workspaceDir, 'new') } })
    const { output_url, scene_candidate } = await raw.generate()
    expect((await raw.get(output_url)).status).to.equal(404)
    expect(existsSync(join(modly.workspaceDir, scene_candidate.workspace_path))).to.equal(true)
  })

  it('says nothing of an extension that is broken, unfinished or hidden', async () => {
    const { modly, raw } = await setUp({ models: [] })
    const spoilers = {
      '.hidden': ['note', ''],
      unfinished: ['.modly-incomplete', ''],
      unparsed: ['manifest.json', '{'],
      unimported: ['generator.py', 'import absent_module'],
    }
    for (const [name, [file, text]] of Object.entries(spoilers)) {
      await cp(probeDir, join(modly.extensionsDir, name), { recursive: true })
      await writeFile(join(modly.extensionsDir, name, file), text)
    }
    expect((await raw.post('/extensions/reload')).json).to.eql({ reloaded: true, models: [], errors: {} })
    expect((await raw.get('/model/status')).status).to.equal(500)

    await installProbe(modly.extensionsDir)
    expect((await raw.post('/extensions/reload')).json.models).to.eql([
      'probe/generate',
      'probe/other',
      'probe/refine',
    ])
  })

  it('as the fork, runs a process on its bridge and writes the file', async () => {
    const { modly, raw } = await setUp({ bridge: true })
    const bridge = rawClient(modly.bridge.url)
    const { workspace_path } = (await raw.generate({ tag: 6 })).scene_candidate
    const json = { process_id: 'mesh-optimizer/optimize', workspace_path, params: { target_faces: 500 } }
    const created = await bridge.post('/process-runs', { json })
    expect([created.status, Object.keys(created.json.run).length]).to.eql([201, 12])
    const output = await until(
      async () => (await bridge.get(`/process-runs/${created.json.run_id}`)).json.run.output,
    )
    expect(output.workspace_path).to.match(/^Workflows\/mesh-optimizer-\d+\.glb$/)
    expect(await raw.tagAt(output.output_url)).to.equal(6)
  })
})
