import { expect } from 'chai'

import { startFakeModly } from '../support/fake-modly.js'
import { createSandbox } from '../support/sandbox.js'
import { createArgs, EXPORTER, installProcess, OPTIMIZER } from './process-support.js'

describe('a request for a process run', () => {
  let modly, user, create
  beforeEach(async () => {
    modly = await startFakeModly({ bridge: true })
    modly.hold()
    user = await createSandbox(modly.env)
    const { call } = await user.connect()
    create = (args) => call('modly.processRun.create', { process_id: OPTIMIZER, ...args })
  })

  it('finds one input file in a workspace path and a mesh path', async () => {
    for (const [workspace_path, mesh_path] of [
      ['a/b.glb', undefined],
      [undefined, '/workspace/a/b.glb'],
      ['a\\b.glb', './a//b.glb'],
      ['a', 'a/b.glb'],
      ['a/b.glb', 'b.glb'],
      ['a/', 'b.glb'],
      [`${modly.workspaceDir}/a/b.glb`, undefined],
    ]) {
      expect((await create({ workspace_path, params: { mesh_path } })).ok).to.equal(true)
      expect(modly.processRuns.pop().workspacePath, `${workspace_path} and ${mesh_path}`).to.equal('a/b.glb')
    }
  })

  it("sends the exporter's params under their real names", async () => {
    const exporting = { process_id: EXPORTER, workspace_path: 'a.glb' }
    await create({ ...exporting, params: { output_format: 'obj', output_path: 'out/' }, outputPath: './out' })
    await create({ ...exporting, params: { output_format: 'obj', export_format: 'ply', output_path: ' ' } })
    expect(modly.processRuns.map(({ params }) => params)).to.deep.equal([
      { export_format: 'obj', output_path: 'out' },
      { export_format: 'ply' },
    ])
  })

  it('refuses a bad one by its reason, and starts nothing', async () => {
    await installProcess(user, 'speech', { node: { input: 'text', output: 'audio' } })
    const workspace_path = 'a/b.glb'
    for (const [reason, args] of [
      ['non_canonical_process_id', { process_id: 'Optimize Mesh', workspace_path }],
      ['non_canonical_process_id', { process_id: 'probe/generate', workspace_path }],
      ['wrong_kind', { process_id: 'speech/run', workspace_path }],
      ['required', {}],
      ['path_traversal', { workspace_path: 'a/../b.glb' }],
      ['absolute_path', { params: { mesh_path: `${user.cwd}/b.glb` } }],
      ['invalid_path', { params: { mesh_path: 5 } }],
      ['workspace_path_must_match_mesh_file', { workspace_path, params: { mesh_path: 'c.glb' } }],
      ['workspace_path_must_match_mesh_file', { workspace_path: 'c', params: { mesh_path: 'a/b.glb' } }],
      ['conflicting_output_path', { workspace_path, outputPath: 'x', params: { output_path: 'y' } }],
      ['path_traversal', { workspace_path, outputPath: '../x' }],
      ['out_of_range', { workspace_path, params: { target_faces: 5 } }],
      ['invalid_option', { process_id: EXPORTER, workspace_path, params: { output_format: 'fbx' } }],
    ]) {
      const { error } = await create(args)
      expect([error?.code, error?.details.reason], JSON.stringify(args)).to.deep.equal([
        'VALIDATION_ERROR',
        reason,
      ])
    }
    expect(modly.processRuns).to.deep.equal([])
  })

  it('warns of an output path that the process will not obey', async () => {
    const given = { workspace_path: 'a.glb', outputPath: 'out' }
    expect((await create(given)).data.warnings[0].code).to.equal('OUTPUT_PATH_IGNORED')
    expect((await create({ ...given, process_id: EXPORTER })).data).not.to.have.property('warnings')
  })

  it('suggests the id or the param that was meant', async () => {
    const { code, error } = await user.json(createArgs('mesh-optimizer'))
    expect([code, error.details.suggestions]).to.deep.equal([7, [OPTIMIZER]])
    const unknown = await create({ process_id: 'nothing', workspace_path: 'a.glb' })
    expect(unknown.error.hint).to.include('modly.capabilities.get')
    const { data } = await create({ workspace_path: 'a.glb', params: { target_face: 500 } })
    expect(data.warnings[0].message).to.include('Did you mean target_faces?')
  })
})
