import { readFile, writeFile } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'

import { errorLine } from '../../dist/core/base/text/format.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { describeMesh } from '../geometry/support.js'
import { eitherModly } from '../support/either-modly.js'
import { isRefined, picture, probeManifest, tagOf } from '../support/probe.js'
import { ring, textured } from '../support/shapes.js'

describe("Modly's answers, which the fake must share", () => {
  let modly, raw
  beforeEach(async () => ({ raw } = modly = await eitherModly()))

  it('describes a model from its manifest', async () => {
    const model = { id: 'probe/generate', name: 'Probe Sphere', downloaded: true, loaded: false }
    const more = {
      description: 'CPU test model',
      version: '1.0.0',
      vram_gb: 0,
      hf_repo: 'example/probe',
      tags: [],
    }
    expect((await raw.get('/model/all')).json).to.deep.include({ ...model, ...more, active: true })
    expect((await raw.get('/model/status')).json).to.eql(model)
    expect((await raw.get('/model/params')).json).to.eql(probeManifest.nodes[0].params_schema)
  })

  it('makes a mesh, and reports it as a run and as a job', async () => {
    const { run_id, scene_candidate, ...run } = await raw.generate({ tag: 7 })
    expect(run).to.eql({
      status: 'done',
      progress: 100,
      step: 'Sampling',
      error: null,
      output_url: `/workspace/${scene_candidate.workspace_path}`,
    })
    expect((await raw.get(`/generate/status/${run_id}`)).json).to.eql({ job_id: run_id, ...run })
    expect(scene_candidate.workspace_path).to.match(/^Default\/\d+_[\da-f]{8}\.glb$/)
    expect(tagOf(await readFile(join(modly.workspaceDir, scene_candidate.workspace_path)))).to.equal(7)
    expect(await raw.tagAt(run.output_url)).to.equal(7)
    expect((await raw.get('/model/status')).json.loaded).to.equal(true)
  })

  it('refines a mesh, and switches to the model that a run names', async () => {
    const { scene_candidate } = await raw.generate({ tag: 3 })
    const { output_url } = await raw.generate({ mesh_path: scene_candidate.workspace_path }, 'probe/refine')
    const { bytes } = await raw.get(output_url)
    expect([tagOf(bytes), isRefined(bytes)]).to.eql([3, true])
    expect((await raw.get('/model/status')).json.id).to.equal('probe/refine')
  })

  it('polls a failed run as 200, with a traceback', async () => {
    const run = await raw.generate({ fail: 'CUDA out of memory' })
    expect(run).to.include({ status: 'error', progress: 82, output_url: null, scene_candidate: null })
    expect(run.error).to.match(/^Traceback[^]*^RuntimeError: Traceback/m)
    expect(errorLine(run.error)).to.equal('RuntimeError: CUDA out of memory')
  })

  it('puts a job in its collection, or in Default if the name is unfit', async () => {
    for (const [collection, folder] of [
      ['My chairs', 'My chairs'],
      ['a/b', 'Default'],
    ]) {
      const { json } = await raw.upload('/generate/from-image', { model_id: 'probe/generate', collection })
      expect((await raw.finished(json.job_id)).output_url).to.contain(`/workspace/${folder}/`)
    }
  })

  it('refuses bad requests in the same words', async () => {
    const create = (fields, type) =>
      raw.upload('/generate/from-image', { model_id: 'probe/generate', ...fields }, type)
    const refusals = [
      [
        await create({ model_id: 'nope' }),
        400,
        /^"Unknown model ID: 'nope'. Available: \[.*'probe\/generate'/,
      ],
      [await create({}, 'application/octet-stream'), 400, /^"File must be an image"$/],
      [await create({ remesh: 'hex' }), 400, /^"remesh must be/],
      [await raw.get('/model/params', { model_id: 'nope' }), 404, /^"Unknown model ID: nope"$/],
      [await raw.post('/model/switch'), 422, /"loc":\["query","model_id"\],"msg":"Field required"/],
      [await raw.post('/workflow-runs/nope/cancel'), 404, /^"Run nope not found"$/],
      [await raw.get('/generate/status/nope'), 404, /^"Job nope not found"$/],
      [await raw.get('/workspace/Default/none.glb'), 404, /^"File not found"$/],
      [await raw.get('/automation/capabilities'), 404, /^"Not Found"$/],
      [await raw.post('/workflow-runs/from-text'), 405, /^"Method Not Allowed"$/],
    ]
    for (const [{ status, json }, expectedStatus, detail] of refusals) {
      expect(JSON.stringify(json.detail)).to.match(detail)
      expect(status, String(detail)).to.equal(expectedStatus)
    }
  })

  it('writes an optimized or smoothed mesh beside its input', async function () {
    const { output_url, scene_candidate } = await raw.generate({ tag: 5 })
    const path = scene_candidate.workspace_path
    const optimized = await raw.post('/optimize/mesh', { json: { path, target_faces: 1 } })
    if (optimized.status === 503) this.skip()
    expect(optimized.json.url).to.equal(output_url.replace('.glb', '_opt100.glb'))
    expect(optimized.json.face_count).to.be.within(80, 100)
    expect(await raw.tagAt(optimized.json.url)).to.equal(5)
    const smoothed = await raw.post('/optimize/smooth', { json: { path, iterations: 99 } })
    expect(smoothed.json).to.eql({ url: output_url.replace('.glb', '_smooth20.glb') })
  })

  it('optimizes a textured mesh without its texture, or with Pillow crashes', async function () {
    const { workspace_dir } = (await raw.get('/settings/paths')).json
    await writeFile(
      join(workspace_dir, 'textured.glb'),
      await encodeGlb({ parts: [textured(ring({ triangles: 400 }), picture(1))] }),
    )
    const { status, json } = await raw.post('/optimize/mesh', {
      json: { path: 'textured.glb', target_faces: 200 },
    })
    if (status === 503) this.skip()
    if (status !== 200) return expect(status).to.equal(500)
    const result = await readMesh(join(workspace_dir, basename(json.url)))
    expect(describeMesh(result)).to.include({ triangles: json.face_count, textures: 0 })
  })
})
