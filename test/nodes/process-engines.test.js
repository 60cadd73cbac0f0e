import { readdir, readFile, symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { reply, startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { tagOf } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import {
  BALL,
  BALL_TRIANGLES,
  createArgs,
  EXPORTER,
  installProcess,
  OPTIMIZER,
  ownWorkspace,
  putBall,
  runProcess,
} from './process-support.js'

// prettier-ignore
const SNAPSHOT_KEYS = [
  'run_id', 'process_id', 'status', 'progress', 'step', 'output', 'error', 'cancelable',
  'created_at', 'updated_at', 'started_at', 'finished_at',
]

async function setUp(options) {
  const modly = await startFakeModly(options)
  await putBall(modly.workspaceDir)
  return { modly, user: await createSandbox(modly.env) }
}

const stlTriangles = async (...path) => (await readFile(join(...path))).readUInt32LE(80)

for (const engine of ['bridge', 'local']) {
  describe(`a process run on the ${engine} engine`, () => {
    let modly, user
    beforeEach(async () => ({ modly, user } = await setUp({ bridge: engine === 'bridge' })))

    it('optimizes, then exports that result', async () => {
      const created = await user.data(createArgs(OPTIMIZER, { params: { target_faces: 200 } }))
      expect(created.run).to.include({ engine, processId: OPTIMIZER }).and.include.keys(SNAPSHOT_KEYS)
      expect(created.meta.nextAction.tool).to.equal('modly.processRun.status')

      const { run } = await user.data(['process-run', 'wait', created.run.runId])
      const path = run.output.workspace_path
      expect(run).to.include({
        status: 'succeeded',
        progress: 100,
        error: null,
        outputUrl: `/workspace/${path}`,
      })
      expect(path).to.match(/^Workflows\/mesh-optimizer-\d+\.glb$/)
      expect(tagOf(await readFile(join(modly.workspaceDir, path)))).to.equal(7)

      const { output } = await runProcess(user, EXPORTER, {
        input: run.outputUrl,
        params: { output_format: 'stl' },
        flags: ['--output-path', 'Prints/new'],
      })
      expect(output.workspace_path).to.equal(`Prints/new/${output.display_name}`)
      expect(output.display_name).to.match(/^export-\d+\.stl$/)
      expect(output.format).to.equal('stl')
      expect(await stlTriangles(modly.workspaceDir, output.workspace_path)).to.be.within(150, 200)
      expect(modly.processRuns).to.have.length(engine === 'bridge' ? 2 : 0)
    })

    it('returns a mesh that is within budget as it is', async () => {
      const run = await runProcess(user, OPTIMIZER, { input: null, params: { mesh_path: BALL } })
      expect(run.output.workspace_path).to.equal(BALL)
    })

    it('fails the run when its input is missing', async () => {
      const run = await runProcess(user, EXPORTER, { input: 'Default/gone.glb' })
      expect(run).to.include({ status: 'failed', output: null, cancelable: false })
      expect(run.error).to.include({ code: 'PROCESS_EXECUTION_FAILED', retryable: false })
      expect(run.error.message).to.include('gone.glb')
    })

    it('gives runs that overlap a file each, and a repeated key the first run', async () => {
      const { call } = await user.connect()
      const create = (idempotencyKey) =>
        call('modly.processRun.create', {
          process_id: EXPORTER,
          workspace_path: BALL,
          outputPath: ' ',
          idempotencyKey,
        })
      const ids = (await Promise.all(['a', 'b', 'c', 'a'].map(create))).map(({ data }) => data.run.runId)
      expect(ids[3]).to.equal(ids[0])
      for (const runId of ids) await call('modly.processRun.wait', { runId })
      expect(await readdir(join(modly.workspaceDir, 'Exports'))).to.have.length(3)
    })
  })
}

describe('the choice of engine', () => {
  it('leaves to the local engine what the bridge cannot run or read', async () => {
    const { modly, user } = await setUp({ bridge: true })
    await installProcess(user, 'idle', {})
    await putBall(ownWorkspace(user), 'Mine/ball.glb')
    const { call } = await user.connect()
    for (const [process_id, workspace_path] of [
      ['idle/run', BALL],
      [OPTIMIZER, 'a.stl'],
      [OPTIMIZER, 'Mine/ball.glb'],
    ]) {
      const { data } = await call('modly.processRun.create', { process_id, workspace_path })
      expect(data.run.engine, `${process_id} on ${workspace_path}`).to.equal('local')
    }
    expect((await user.data(createArgs(OPTIMIZER, { flags: ['--engine', 'local'] }))).run.engine).to.equal(
      'local',
    )
    await modly.stopBackend()
    expect((await user.data(createArgs(OPTIMIZER))).run.engine).to.equal('local')
    expect(modly.processRuns).to.deep.equal([])
  })

  it('goes around a broken bridge with a warning, unless the bridge was asked for', async () => {
    const { modly, user } = await setUp({ bridge: true })
    modly.bridge.override('GET /automation/capabilities', () => reply(500, { error: 'broken' }))
    const { run, warnings } = await user.data(createArgs(OPTIMIZER))
    expect([run.engine, warnings[0].code]).to.deep.equal(['local', 'BRIDGE_UNUSABLE'])
    expect((await user.json(createArgs(OPTIMIZER, { flags: ['--engine', 'bridge'] }))).code).to.equal(3)
  })

  it('does not swap in the local engine when a missing bridge was asked for', async () => {
    const { user } = await setUp()
    const { code, error } = await user.json(createArgs(OPTIMIZER, { flags: ['--engine', 'bridge'] }))
    expect([code, error.code]).to.deep.equal([3, 'BACKEND_UNAVAILABLE'])
    expect(error.hint).to.include('--engine local')
  })
})

describe("the local engine away from Modly's workspace", () => {
  it("reads the app's workspace with Modly down, and chains in its own", async () => {
    const user = await createSandbox()
    await putBall(join(user.userDataDir, 'workspace'))
    const first = await runProcess(user, OPTIMIZER, { params: { target_faces: 300 } })
    const { output } = await runProcess(user, EXPORTER, {
      input: first.output.workspace_path,
      flags: ['--param', 'export_format=stl'],
    })
    expect(await stlTriangles(ownWorkspace(user), output.workspace_path)).to.be.within(250, 300)
    expect(await readdir(join(user.userDataDir, 'workspace'))).to.deep.equal(['Default'])
  })

  it('downloads the input from a Modly whose folders are elsewhere', async () => {
    const { modly, user } = await setUp()
    modly.override('GET /settings/paths', () => ({
      models_dir: 'm',
      workspace_dir: join(user.root, 'elsewhere'),
    }))
    const { output } = await runProcess(user, EXPORTER, { params: { export_format: 'stl' } })
    expect(await stlTriangles(ownWorkspace(user), output.workspace_path)).to.equal(BALL_TRIANGLES)
    expect(await readdir(join(user.stateDir, 'scratch'))).to.deep.equal([])
  })

  itWith('links')('does not write through a link that leaves the workspace', async () => {
    const { modly, user } = await setUp()
    await symlink(user.cwd, join(modly.workspaceDir, 'Away'), 'junction')
    const run = await runProcess(user, EXPORTER, { flags: ['--output-path', 'Away/deeper'] })
    expect(run.error.message).to.include('leads out of the workspace')
    expect(await readdir(user.cwd)).to.deep.equal([])
  })
})
