import { expect } from 'chai'

import { judgeLog, parseLog } from '../../dist/core/causes/causes.js'
import { diagnose } from '../../dist/core/doctor/failure-sources.js'
import { giveGuidance, incidentText } from '../../dist/core/doctor/guidance/guidance.js'
import { inVenv, OWN_FILE, traceback } from '../causes/logs.js'
import { HARMLESS } from '../causes/samples.js'
import { contextOf } from '../support/context.js'
import { startFakeModly } from '../support/fake-modly.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

const OOM = 'torch.OutOfMemoryError: CUDA out of memory. Tried to allocate 1.00 GiB\r\n'
const idsOf = ({ causes }) => causes.map(({ id }) => id)

describe('modly diagnose', () => {
  it('reads standard input with Modly down, and prints the cause with its fix', async () => {
    const { code, stdout } = await (await createSandbox()).run(['diagnose'], { input: OOM })
    expect(code).to.equal(0)
    expect(stdout).to.match(
      /^Likely cause: out-of-memory\n.*\n {2}Evidence: torch\.Out.*\n {2}Fix: Run `modly model unload-all`/,
    )
  })

  it('shows the exception, its phase and its owner when it knows no cause', async () => {
    const input = traceback([OWN_FILE, inVenv('timm/net.py')], 'RuntimeError: odd', 'forward')
    const { stdout } = await (await createSandbox()).run(['diagnose'], { input })
    expect(stdout).to.match(
      /^No known cause.*\nLast error:? +RuntimeError: odd\nWhile:? +generating\nIn:? +timm\n/,
    )
  })

  it('reads only the last 5 MB of a file or a pipe, in UTF-8 or UTF-16', async () => {
    const sandbox = await createSandbox()
    const log = `\ufeffOSError: No space left on device\r\n${'進捗は順調です。次の段階へ進みます\r\n'.repeat(150_000)}${OOM}`
    const utf16 = Buffer.from(log, 'utf16le')
    for (const bytes of [
      Buffer.from(log),
      Buffer.concat([utf16, Buffer.from([0x41])]),
      Buffer.from(utf16).swap16(),
    ]) {
      const file = await sandbox.write('big.log', bytes)
      expect(idsOf(await diagnose(contextOf(sandbox), { file }))).to.eql(['out-of-memory'])
    }
    expect(idsOf(await sandbox.data(['diagnose'], { input: utf16 }))).to.eql(['out-of-memory'])
  })

  it('succeeds without a cause for a harmless or empty log', async () => {
    const sandbox = await createSandbox()
    expect(await sandbox.data(['diagnose'], { input: HARMLESS.slice(0, 3).join('\n') })).to.deep.include({
      status: 'unknown',
      causes: [],
    })
    expect((await sandbox.data(['diagnose'], { input: '' })).warnings[0].code).to.equal('EMPTY_LOG')
  })

  it("understands this tool's own errors", async () => {
    const sandbox = await createSandbox()
    const data = await sandbox.data(['diagnose'], { input: (await sandbox.run(['health'])).stderr })
    expect(data.category).to.equal('backend_unavailable')
    expect(idsOf(data)).to.eql(['backend-not-running'])
  })

  it('refuses a missing file, a folder, and two sources at once', async () => {
    const sandbox = await createSandbox()
    const refusal = (source) => diagnose(contextOf(sandbox), source).catch((error) => error)
    expect((await sandbox.json(['diagnose', '--file', 'gone.log'])).error.details.reason).to.equal(
      'missing_file',
    )
    expect((await refusal({ file: '.' })).details.reason).to.equal('not_a_file')
    expect((await refusal({ file: 'a', runId: 'b' })).code).to.equal('INVALID_USAGE')
  })

  it('diagnoses a run, even once Modly is gone', async () => {
    const modly = await startFakeModly()
    const sandbox = await createSandbox(modly.env)
    const image = await sandbox.write('a.png', picture())
    const finish = async (...params) => {
      const { run } = await sandbox.data([
        'workflow-run',
        'from-image',
        '--image',
        image,
        '--model',
        'probe/generate',
        ...params,
      ])
      return (await sandbox.data(['workflow-run', 'wait', run.runId])).run
    }
    const [failed, done] = [await finish('--param', 'fail=HIP out of memory'), await finish()]
    expect((await sandbox.json(['diagnose', '--run', 'unheard-of'])).code).to.equal(4)
    await modly.stop()

    const { causes } = await sandbox.data(['diagnose', '--run', failed.runId])
    expect(causes[0]).to.include({ id: 'out-of-memory' }).and.eql(failed.diagnosis)
    expect((await sandbox.data(['diagnose', '--run', done.runId])).summary).to.include('has not failed')
  })
})

describe('modly.diagnostic.guidance', () => {
  const judge = (code, rest = {}) => {
    const incident = { ...rest, error: { message: 'It failed.', code, ...rest.error } }
    return giveGuidance(incident, judgeLog(parseLog(incidentText(incident))))
  }
  const verdict = ({ category, layer, component, next_check: next, confidence }) =>
    [category, layer, component, next.target, confidence].join(' ')

  // prettier-ignore
  const CASES = [
    ['backend_unavailable backend_api backend health low', 'BACKEND_UNAVAILABLE'],
    ['backend_unavailable backend_api backend health low', 'ECONNREFUSED'],
    ['backend_unavailable backend_api backend health high', undefined, { runtimeEvidence: { response: { status: 503 }, requestedUrl: 'http://h/health' } }],
    ['backend_unavailable backend_api backend health medium', undefined, { runtimeEvidence: { cause: { code: 'ECONNREFUSED' } }, logsExcerpt: ['backend is down'] }],
    ['backend_unavailable backend_api backend health medium', undefined, { runtimeEvidence: { requestedUrl: 'http://h/health' }, liveContext: { health: { status: 'down' } } }],
    ['extension_runtime extension extension extension_errors high', 'EXTENSION_NOT_READY', { liveContext: { extensionErrors: [{ id: 'a' }] } }],
    ['extension_runtime electron_ipc extension extension_errors high', 'IPC_UNAVAILABLE', { surface: 'electron_ipc' }],
    ['input_contract mcp input_validation planner_input high', 'INVALID_MODEL_ID', { capability: { requested: 'Hunyuan3D 2 Mini' } }],
    ['input_contract mcp input_validation planner_input low', undefined, { error: { details: { reason: 'path_traversal' } } }],
    ['model_runtime model_runtime model_runtime model_list high', undefined, { run: { error: { code: 'MODEL_NOT_READY' } }, liveContext: { runtimePaths: { models_dir: '' } } }],
    ['model_runtime model_runtime model_runtime model_list medium', undefined, { surface: 'model_runtime', liveContext: { capabilities: { errors: [{ code: 'MODEL_NOT_FOUND' }] } } }],
    ['routing_bridge planner bridge_router planner_input high', 'ROUTE_MISMATCH', { surface: 'modly.processRun.create', planner: { surface: 'workflowRun' } }],
    ['routing_bridge planner bridge_router planner_input low', undefined, { planner: { reasons: ['The bridge is unsupported here.'] } }],
    ['model_runtime model_runtime model_runtime model_list high', 'MODEL_NOT_FOUND', { surface: 'model_runtime', runtimeEvidence: { response: { status: 500 } } }],
  ]

  it('weighs the signals of each of the five categories', () => {
    for (const [expected, code, rest] of CASES) {
      expect(judge(code, rest).status).to.equal('hypothesis')
      expect(verdict(judge(code, rest)), JSON.stringify([code, rest])).to.equal(expected)
    }
  })

  it('takes a recognised cause for its hypothesis, unless the incident says more', () => {
    const oom = judge(undefined, { error: { message: OOM }, logsExcerpt: ['extension failed'] })
    expect(oom).to.deep.include({ status: 'hypothesis', matched_rules: ['model.known_cause'] })
    expect(verdict(oom)).to.equal('model_runtime model_runtime model_runtime model_list high')
    expect(judge(undefined, { error: { message: 'Subprocess died' } }).confidence).to.equal('low')
    expect(judge('VALIDATION_ERROR', { error: { message: OOM } }).category).to.equal('input_contract')
  })

  it('sees no routing fault in a short spelling of the surface', () => {
    for (const rest of [
      { surface: 'modly.workflowRun.createFromImage', planner: { surface: 'workflowRun' } },
      {
        surface: 'modly.capability.execute',
        planner: { surface: 'processRun.create' },
        execution: { surface: 'modly.processRun.create' },
      },
      { surface: 'modly.scene.importMesh', planner: { surface: 'desktopBridge' } },
    ]) {
      expect(judge(undefined, rest)).to.deep.include({
        status: 'unknown',
        matched_rules: [],
        confidence: 'none',
      })
    }
  })

  it("takes no signal from the file names in a traceback's frames", () => {
    const logsExcerpt = [
      '  File "/app/venv/lib/starlette/middleware/errors.py", line 164, in __call__',
      '    raise RuntimeError(params["fail"])',
    ]
    expect(judge(undefined, { logsExcerpt }).status).to.equal('unknown')
  })

  it('does not blame a backend that is healthy', () => {
    const guidance = judge('BACKEND_UNAVAILABLE', { liveContext: { health: { status: 'ok' } } })
    expect(guidance.status).to.equal('insufficient_evidence')
    expect(verdict(guidance)).to.equal('unknown unknown unknown health none')
  })

  it("needs no backend, and takes another tool's error as it is", async () => {
    const { call } = await (await createSandbox()).connect()
    const { error } = await call('modly.health')
    const { data } = await call('modly.diagnostic.guidance', { error })
    expect(data.matched_rules).to.eql(['backend.error_code', 'backend.health_url'])
    expect(data.evidence[0]).to.include({ source: 'error', path: 'error.code', value: 'BACKEND_UNAVAILABLE' })

    const fromRun = await call('modly.diagnostic.guidance', {
      error: { message: 'It failed.' },
      run: { error: OOM },
      planner: { status: 'unknown', surface: null, target: null },
    })
    expect(idsOf(fromRun.data)).to.eql(['out-of-memory'])
    expect((await call('modly.diagnostic.guidance', { error: {} })).error.details.path).to.equal(
      'error.message',
    )
    expect((await call('modly.diagnostic.guidance', { error, file: 'a' })).error.details.unknownKeys).to.eql([
      'file',
    ])
  })
})
