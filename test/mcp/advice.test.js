import { expect } from 'chai'

import { withArgumentNames } from '../../dist/core/agents/tools/argument-names.js'
import { catalogOptions, selectTools } from '../../dist/core/agents/tools/catalog.js'
import { readManifest } from '../../dist/core/agents/tools/manifest.js'
import { hint } from '../../dist/core/base/hint.js'
import { toolSpeller } from '../../dist/mcp/spelling.js'
import { createSandbox, packageRoot } from '../support/sandbox.js'
import { connectAgent, setUpStudio } from './support.js'

const listedUnder = (flags) => selectTools(readManifest(packageRoot).values(), catalogOptions(flags, {}))
const [BARE, STUDIO, LEAN] = [{}, { toolsets: 'studio' }, { lean: true }]

// prettier-ignore
const CASES = [
  [STUDIO, 'Run `modly doctor`.', 'Run modly.doctor.'],
  [BARE, 'Run `modly doctor`.'],
  [STUDIO, hint`Run ${{ command: 'doctor', flags: { deep: true } }}.`, 'Run `modly doctor --deep`.'],
  [STUDIO, 'Run `modly ext install a/b`.'],
  [STUDIO, 'Run `modly backend start --api-dir <checkout>`.'],
  [BARE, '`modly model list` gives the ids.', 'modly.model.list gives the ids.'],
  [LEAN, '`modly model list` gives the ids.', 'modly.nodes.list gives the ids.'],
  [STUDIO, '`modly capabilities` gives the ids.', 'modly.nodes.list gives the ids.'],
  [BARE, '`modly capabilities` gives the ids.', 'modly.capabilities.get gives the ids.'],
  [BARE, '`modly nodes` gives the ids.', 'modly.capabilities.get gives the ids.'],
  [LEAN, '`modly nodes` gives the ids.', 'modly.nodes.list gives the ids.'],
  [LEAN, hint`See ${{ command: 'model params', args: { modelId: 'a/$& b' } }}.`, 'See modly.model.params {"modelId":"a/$& b"}.'],
  [STUDIO, hint`Try ${hint`${{ command: 'mesh convert', flags: { printable: true, faces: 500 } }}`}.`, 'Try modly.mesh.convert {"printable":true,"faces":500}.'],
  [LEAN, hint`Run ${{ command: 'diagnose', flags: { run: '6f1c' } }}.`, 'Run modly.diagnostic.guidance {"runId":"6f1c"}.'],
  [BARE, hint`Run ${{ command: 'job wait', args: { jobId: '6f1c' } }}.`, 'Run modly.job.status {"jobId":"6f1c"}.'],
  [BARE, hint`Run ${{ command: 'job cancel', args: { jobId: '6f1c' } }}.`, 'Run `modly job cancel 6f1c`.'],
  [{ ...STUDIO, readOnly: true }, 'Run `modly backend start`.'],
]

describe("a tool's advice", () => {
  it('names a tool in place of a command only if it is listed and takes the flags', () => {
    for (const [flags, advice, expected = advice] of CASES)
      expect(toolSpeller(advice.calls ?? [], listedUnder(flags))(advice.hint ?? advice)).to.equal(expected)
  })

  it('names arguments in place of flags, but not in a command or a path', () => {
    const text = 'Pass --out-dir, not --api-url, `pip --force` or a/--force.'
    expect(withArgumentNames(text, { outDir: {}, force: {} })).to.equal(text.replace('--out-dir', '`outDir`'))
  })

  it('with Modly down offers to start it, and builtin/inflate, by the names that are listed', async () => {
    const user = await createSandbox()
    const hintUnder = async (...args) =>
      (await (await connectAgent(user, args)).call('modly.model.params', { modelId: 'a/b' })).error.hint
    const [lean, bare] = await Promise.all([hintUnder('--lean', '--tool-names', 'underscore'), hintUnder()])
    expect(lean).to.include('run modly_backend_start').and.not.include('`modly ')
    expect(lean).to.include('modly_make {"inputs":["<picture>"],"model":"builtin/inflate"}')
    expect(bare).to.include('createFromImage {"imagePath":"<picture>","modelId":"builtin/inflate"}')
  })

  it('gives a whole shell command where a tool lacks the flag, and never shows its calls', async () => {
    const user = await createSandbox()
    const { error } = await (await connectAgent(user)).call('modly.backend.start', {})
    expect(error.hint).to.include('`modly backend start --api-dir <place>` in a shell')
    expect(error).to.not.have.property('calls')
    const { stdout } = await user.run(['model', 'list', '--json'])
    expect(JSON.parse(stdout).error).to.include.keys('hint').and.not.have.property('calls')
    expect(stdout).to.include('`modly make <picture> --model builtin/inflate`')
  })

  it('names tools in the fixes of the doctor and of a diagnosis, by a message or by a run', async () => {
    const { error, data } = await (await connectAgent(await createSandbox())).call('modly.doctor', {})
    expect(error.hint).to.include('modly.doctor')
    const backend = data.checks.find(({ id }) => id === 'backend')
    expect(backend.fix).to.include('modly.make {"inputs":["<picture>"],"model":"builtin/inflate"}')
    expect(backend).to.not.have.property('calls')

    const { agent, at } = await setUpStudio()
    const params = { fail: 'CUDA out of memory' }
    const request = { imagePath: at('1.png'), modelId: 'probe/generate', params }
    const { runId } = (await agent.call('modly.workflowRun.createFromImage', request)).data.run
    await agent.call('modly.workflowRun.wait', { runId })
    const [cause] = (await agent.call('modly.diagnostic.guidance', { runId })).data.causes
    expect(cause.fix).to.include('modly.model.params {"modelId":"probe/generate"}')
    expect(cause).to.have.all.keys('id', 'explanation', 'fix', 'evidence')
    expect((await agent.call('modly.diagnostic.guidance', {})).error.hint).to.include('runId')
  })

  it('names a tool in every copy of it, and quotes a path for a shell', async () => {
    const { agent, user } = await setUpStudio()
    const { error } = await agent.call('modly.scene.importMesh', { meshPath: 'Workflows/a chair.glb' })
    expect(error.hint).to.include('modly.scene.add {"mesh":"Workflows/a chair.glb"}')
    expect(error.details.recovery).to.equal(error.hint)
    const { stderr } = await user.run(['scene', 'import-mesh', 'Workflows/a chair.glb'])
    expect(stderr).to.match(/`modly scene add ["']Workflows\/a chair\.glb["']`/)
  })

  it('is in the terms of the tools in a warning and in a next check too', async () => {
    const user = await createSandbox()
    const { call } = await connectAgent(user)
    const mesh = await user.write('open.obj', 'v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n')
    const { warnings } = (await call('modly.mesh.convert', { mesh, out: `${mesh}.stl` })).data
    expect(warnings[0].message).to.include('`printable`').and.not.include('--')
    const { data } = await call('modly.diagnostic.guidance', {
      error: { code: 'BACKEND_UNAVAILABLE', message: 'Down.' },
    })
    expect(data.next_check.reason).to.include('(modly.health)')
  })

  it('after a wait that ran out is to wait, in the hint and in nextAction', async () => {
    const { modly, agent, at } = await setUpStudio()
    modly.hold()
    const request = { imagePath: at('1.png'), modelId: 'probe/generate' }
    const { runId } = (await agent.call('modly.workflowRun.createFromImage', request)).data.run
    const { error } = await agent.call('modly.workflowRun.wait', { runId, timeoutMs: 1 })
    expect(error.code).to.equal('TIMEOUT')
    expect(error.details.nextAction).to.eql({
      kind: 'poll_status',
      tool: 'modly.workflowRun.wait',
      input: { runId },
    })
    expect(error.hint).to.include(error.details.nextAction.tool)
  })
})
