import { lstat, readdir, readFile, symlink } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { reply, startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { createSandbox } from '../support/sandbox.js'
import { meshProcess, model, NODE, SETUP, writeExtension } from './extensions.js'
import { createPlanner, rulesOf } from './planning.js'

const PLANNERS = ['bucket-detect', 'preflight', 'scaffold', 'audit', 'release-plan']
const NOT_REQUESTED = { requested: false, available: false, reason: 'not-required-for-command' }

async function fingerprint(folder) {
  const names = (await readdir(folder, { recursive: true })).sort()
  return Promise.all(
    ['.', ...names].map(async (name) => {
      const stats = await lstat(join(folder, name))
      return [name, stats.mode, stats.mtimeMs, stats.isFile() && (await readFile(join(folder, name), 'hex'))]
    }),
  )
}

async function sandboxWith(files, env) {
  const sandbox = await createSandbox(env)
  await writeExtension(sandbox.cwd, files)
  return sandbox
}

describe('modly ext-dev', () => {
  it('plans the current folder with Modly down', async () => {
    const { cwd, data } = await sandboxWith(model())
    const { plan } = await data(['ext-dev', 'bucket-detect'])
    const { evidence, next_steps: nextSteps, ...rest } = plan
    expect(rest).to.deep.equal({
      command: 'bucket-detect',
      workspace: { root: cwd, manifestPath: join(cwd, 'manifest.json'), manifestFilename: 'manifest.json' },
      bucket: 'model-simple',
      metadata: {
        resolution: 'local-manifest-analysis',
        implementation_profile: 'simple-manifest',
        setup_contract: 'none',
        support_state: 'planner-only',
        surface_owner: 'fastapi',
        headless_eligible: true,
        linux_arm64_risk: 'low',
      },
      identity: {
        planned: { manifest_id: 'cube', display_name: 'Cube', version: '1.2.0', source: 'manifest.json' },
        live: { manifest_id: null, confirmed: false, source: 'unavailable' },
      },
      checks: {
        local: { ready: true, source: 'manifest.json' },
        fastapi: NOT_REQUESTED,
        bridge: { ...NOT_REQUESTED, confirmed: false, confirmation_only: true },
      },
      gaps: [],
      risks: [],
      findings: [],
      plan_only: true,
    })
    expect(Object.values(evidence).map((list) => list.map(({ key }) => key))).to.deep.equal([
      ['workspace.root', 'workspace.manifest_path', 'manifest.id'],
      ['bucket', 'metadata', 'identity.planned'],
      ['identity.live'],
    ])
    expect(nextSteps[0]).to.include('modly ext-dev preflight')
  })

  it('leaves the folder as it was, and runs none of its code', async () => {
    const sandbox = await createSandbox()
    const trace = JSON.stringify(join(sandbox.cwd, 'ran'))
    const python = `open(${trace}, "w").close()\n`
    const script = `require('fs').writeFileSync(${trace}, '')`
    await writeExtension(join(sandbox.cwd, 'a'), model({}, { 'generator.py': python, 'setup.py': python }))
    await writeExtension(join(sandbox.cwd, 'b'), meshProcess({}, { 'processor.js': script }))
    const before = await fingerprint(sandbox.cwd)
    const { call } = await sandbox.connect(['--toolsets', 'ext-dev', '--read-only'])
    for (const planner of PLANNERS) {
      const tool = `modly.extDev.${planner.replace(/-(.)/, (_, letter) => letter.toUpperCase())}`
      const fromShell = await sandbox.data(['ext-dev', planner, 'a'])
      expect(fromShell.plan.command).to.equal(planner)
      expect((await call(tool, { dir: 'a' })).data).to.deep.equal(fromShell)
      expect((await call(tool, { dir: 'b' })).data.plan.bucket).to.equal('process-extension')
    }
    expect(await fingerprint(sandbox.cwd)).to.deep.equal(before)
  })

  it('names the cause when there is no usable manifest', async () => {
    const { sandbox, plan } = await createPlanner()
    const { cwd, json } = sandbox
    const refusalOf = (content) => plan({ 'manifest.json': content }).catch((error) => error)
    const code = 'EXT_DEV_MANIFEST_MISSING'
    const missing = await json(['ext-dev', 'audit'])
    expect(missing.code).to.equal(7)
    expect(missing.error).to.deep.include({
      code,
      details: { extDev: { phase: 'manifest', manifestPath: join(cwd, 'manifest.json'), code } },
    })
    const causes = {
      'not valid JSON': '{"id": "a",}',
      'JSON object': '[]',
      'UTF-8': Buffer.from('{"name": "é"}', 'latin1'),
    }
    for (const [cause, content] of Object.entries(causes)) {
      const error = await refusalOf(content)
      expect(error.code).to.equal('EXT_DEV_MANIFEST_INVALID')
      expect(error.message).to.include(cause)
    }
    expect((await refusalOf('{\n  "id": "a",\n  "vram_gb": NaN\n}')).hint).to.include('line 3')
  })

  it('fails on an error only under --exit-status, and still shows the plan', async () => {
    const { cwd, json, run } = await sandboxWith(model({ generator_class: 'Cube' }))
    expect((await json(['ext-dev', 'audit'])).code).to.equal(0)
    const { code, error, data } = await json(['ext-dev', 'preflight', '--exit-status'])
    expect([code, error.code]).to.deep.equal([1, 'DEGRADED'])
    expect(data.plan.next_steps[0]).to.equal(data.plan.findings[0].fix)
    const { stdout } = await run(['ext-dev', 'audit', '--exit-status'])
    expect(stdout).to.include('cube 1.2.0 (model-simple): 1 error, 0 warnings, 0 notes.')
    expect(stdout).to.include('error  generator-class-undefined  manifest.json:5')

    await writeExtension(cwd, model({ vram_gb: '8' }))
    expect((await json(['ext-dev', 'audit', '--exit-status'])).code).to.equal(0)
  })

  itWith('links')('reads nothing through a link that leaves the folder', async () => {
    const { cwd, data, write } = await createSandbox()
    const folder = await writeExtension(join(cwd, 'a'), model({}, { 'generator.py': undefined }))
    for (const name of ['generator.py', 'setup.py'])
      await symlink(await write(name, 'class Private: pass'), join(folder, name))
    const { plan } = await data(['ext-dev', 'audit', 'a'])
    expect(rulesOf(plan)).to.deep.equal(['entry-outside', 'file-not-read'])
    expect(JSON.stringify(plan)).not.to.include('Private')
  })

  it('explains the buckets and the boundary in its help', async () => {
    const { stdout } = await (await createSandbox()).run(['help', 'ext-dev'])
    for (const words of [
      'model-simple',
      'model-managed-setup',
      'process-extension',
      'plan-only',
      '$ modly ext-dev audit',
    ]) {
      expect(stdout).to.include(words)
    }
  })
})

describe('the plan of each bucket', () => {
  // prettier-ignore
  const cases = [
    [model({}, { 'setup.py': SETUP }), 'model-simple', 'python-root-setup-py', 'unknown', [], 'draft-fastapi-surface', 'record-runtime-hand-off'],
    [model({ setup: {} }), 'model-managed-setup', 'declared-setup-contract', 'unknown', ['electron-owned-surface'], 'document-electron-setup-contract', 'document-electron-setup-hand-off'],
    [model({ setup: { kind: 'conda' } }, { 'setup.py': 'pip("flash-attn")' }), 'model-managed-setup', 'conda', 'elevated', ['electron-owned-surface', 'linux-arm64-compatibility'], 'document-electron-setup-contract', 'document-electron-setup-hand-off'],
    [meshProcess(), 'process-extension', 'electron-workflow-required', 'low', ['electron-owned-surface'], 'document-electron-workflow', 'document-electron-workflow-hand-off'],
    [model({ process: {}, setup: {} }), 'process-extension', 'electron-workflow-required', 'unknown', ['electron-owned-surface'], 'document-electron-workflow', 'document-electron-workflow-hand-off'],
  ]
  for (const [files, bucket, contract, risk, risks, scaffoldStep, releaseStep] of cases) {
    it(`${bucket} with the setup contract ${contract} and ${risk} ARM64 risk`, async () => {
      const { plan } = await createPlanner()
      const scaffold = await plan(files, 'scaffold')
      const release = await plan(files, 'release-plan')
      const owner = bucket === 'model-simple' ? 'fastapi' : 'electron'
      expect(scaffold).to.deep.include({ bucket, risks })
      expect(scaffold.metadata).to.include({
        setup_contract: contract,
        linux_arm64_risk: risk,
        surface_owner: owner,
      })
      const outline = (steps) =>
        steps.map((step) => `${step.order} ${step.id} ${step.owner} ${step.executable}`)
      expect(outline(scaffold.scaffold_plan.steps)).to.deep.equal([
        '1 validate-manifest-contract local false',
        `2 ${scaffoldStep} ${owner} false`,
        '3 record-local-test-seams local false',
      ])
      expect(outline(release.release_plan.checklist)).to.deep.equal([
        '1 freeze-manifest-contract local false',
        '2 prepare-release-notes local false',
        `3 ${releaseStep} ${owner} false`,
        '4 write-readme local false',
        '5 add-licence local false',
      ])
    })
  }

  it('asks for no README or licence that is there', async () => {
    const { plan } = await createPlanner()
    const { release_plan: release } = await plan(
      model({}, { 'Readme.md': '', 'LICENCE.txt': '' }),
      'release-plan',
    )
    expect(release.checklist).to.have.length(3)
  })

  it('names the files, nodes, params, weights and findings of this extension', async () => {
    const { plan } = await createPlanner()
    const node = { ...NODE, hf_repo: 'acme/cubes', params_schema: [{ id: 'edge', type: 'int', default: 1 }] }
    const files = model({ nodes: [node], vram_gb: 6 })
    const [validate, build, test] = (await plan(files, 'scaffold')).scaffold_plan.steps
    expect(validate.reason).to.include('weights-check-missing')
    expect(build.title).to.include('CubeGenerator in generator.py for cube/generate')
    expect(test.reason).to.include('edge')
    expect(test.check).to.include('--model cube/generate')
    const painter = model({ nodes: [{ ...NODE, output: 'image' }] })
    expect((await plan(painter, 'scaffold')).scaffold_plan.steps[2].check).to.include(
      'a workflow with cube/generate',
    )
    const handOff = (await plan(files, 'release-plan')).release_plan.checklist[2]
    expect(handOff.reason).to.include('acme/cubes').and.include('6 GB')
  })
})

describe('what the planners ask Modly', () => {
  const planOf = async (planner, files, modly) => (await createPlanner(modly?.env)).plan(files, planner)

  it('preflight reports health without failing', async () => {
    const up = await planOf('preflight', model(), await startFakeModly())
    expect(up.checks.fastapi).to.deep.equal({
      requested: true,
      available: true,
      ready: true,
      health: { status: 'ok' },
    })
    const { fastapi } = (await planOf('preflight', model())).checks
    expect(fastapi).to.include({
      requested: true,
      available: false,
      ready: false,
      reason: 'health-unavailable',
    })
    expect(fastapi.error.code).to.equal('BACKEND_UNAVAILABLE')
  })

  for (const source of ['assembled', 'bridge']) {
    it(`audit confirms a loaded extension from ${source} capabilities, and only reads`, async () => {
      const modly = await startFakeModly({ bridge: source === 'bridge' })
      const { identity, checks, gaps } = await planOf('audit', model({ id: 'probe' }), modly)
      expect(identity.live).to.deep.equal({ manifest_id: 'probe', confirmed: true, source })
      expect(checks.bridge).to.include({ requested: true, available: source === 'bridge', confirmed: true })
      expect(gaps).to.deep.equal([])
      expect(new Set(modly.requests.map(({ method }) => method))).to.deep.equal(new Set(['GET']))
    })
  }

  it("audit reports a built-in's id, or a stranger's, as a collision", async () => {
    const modly = await startFakeModly()
    const clashes = {
      'id-taken': meshProcess({ id: 'probe' }),
      'id-builtin': meshProcess({ id: 'mesh-optimizer' }),
    }
    for (const [rule, files] of Object.entries(clashes)) {
      const plan = await planOf('audit', files, modly)
      expect(plan.identity.live).to.include({ confirmed: false, collision: true })
      expect(plan.gaps).to.deep.equal(['live-identity-collision'])
      expect(plan.risks).to.include('live-identity-collision')
      expect(rulesOf(plan)).to.deep.equal([rule])
    }
  })

  it('audit leaves the identity unconfirmed when Modly is down, lacks it or cannot list', async () => {
    const broken = await startFakeModly({ bridge: true })
    broken.bridge.override('GET /automation/capabilities', () => reply(500, {}))
    for (const [modly, source] of [
      [undefined, 'unavailable'],
      [await startFakeModly(), 'assembled'],
      [broken, 'unavailable'],
    ]) {
      const { identity, checks, gaps } = await planOf('audit', model(), modly)
      expect(identity.live).to.deep.equal({ manifest_id: null, confirmed: false, source })
      expect(checks.bridge.reason).to.equal('bridge-unavailable')
      expect(gaps).to.deep.equal(['live-identity-unconfirmed'])
    }
  })
})
