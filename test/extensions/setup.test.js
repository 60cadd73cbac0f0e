import { existsSync, readFileSync } from 'node:fs'
import { EOL } from 'node:os'
import { delimiter, join } from 'node:path'

import { expect } from 'chai'

import { detectGpu } from '../../dist/core/base/system/gpu.js'
import { classifyFailure } from '../../dist/core/extensions/setup/execute.js'
import { setUpStage } from '../../dist/core/extensions/setup/setup.js'
import { itWith } from '../support/needs.js'
import { until } from '../support/sandbox.js'
import {
  ALLOW,
  createUser,
  extension,
  failureOf,
  manifest,
  readJson,
  setupScript,
  tree,
  WAIT_FOR_GO,
} from './support.js'

const SETUP = ['ext', 'setup', '--stage-path', 'stage']
const STATUS = ['ext', 'setup-status', '--stage-path', 'stage']
const payload = (values) => ['--setup-payload-json', JSON.stringify(values)]

describe('ext setup', () => {
  let user
  const stageWith = (middle, files) =>
    user.folder('stage', extension('1.0.0', { 'setup.py': setupScript(middle), ...files }))
  beforeEach(async () => (user = await createUser({ isModlyUp: false })))

  it("gives setup.py the desktop's payload and a clean environment, and masks tokens", async () => {
    const stage = await stageWith('print("using", payload["weight_hf_token"])')
    await user.program('nvidia-smi', 'print("8.9, 561.09")')
    const given = { cuda_version: 124, ext_dir: '/elsewhere', weight_hf_token: 'correct-horse' }
    const runner = { timeout: '90', retries: -1, indexUrl: 'file:///wheels' }
    const env = {
      PYTHONPATH: '/mine',
      PIP_USER: '1',
      PIP_RETRIES: undefined,
      PIP_CACHE_DIR: undefined,
      LD_LIBRARY_PATH: `/tmp/.mount_ModlyX/lib${delimiter}/opt/lib`,
    }
    const result = await user.json([...SETUP, ALLOW, ...payload({ ...given, __modlyRunner: runner })], {
      env,
    })

    const seen = readJson(stage, 'seen.json')
    const { platform, arch } = process
    const detected =
      platform === 'darwin' && arch === 'arm64'
        ? { gpu_sm: 0, accelerator: 'mps', torch_flavor: 'cpu' }
        : { gpu_sm: 89, accelerator: 'cuda', torch_flavor: 'cuda' }
    expect(seen.payload).to.eql({
      ...given,
      ...detected,
      platform,
      arch,
      python_exe: user.appPython,
      ext_dir: stage,
    })
    expect([seen.argv.length, seen.cwd]).to.eql([2, stage])
    expect(seen.env).to.include({
      PIP_DEFAULT_TIMEOUT: '90',
      PIP_INDEX_URL: 'file:///wheels',
      PIP_CACHE_DIR: join(user.userDataDir, 'dependencies', 'pip-cache'),
      LD_LIBRARY_PATH: '/opt/lib',
    })
    expect(seen.env).not.to.have.any.keys('PYTHONPATH', 'PIP_USER', 'PIP_RETRIES')

    const { setup } = result.data
    expect(setup).to.include({ status: 'configured', blocked: false })
    expect(setup.execution).to.include({ exitCode: 0, attempt: 1, maxAttempts: 1, failureClass: null })
    expect(readFileSync(setup.journal.logPath, 'utf8')).to.match(/^making the venv\r?\nusing \*\*\*\r?\n$/)
    expect(JSON.stringify(result)).not.to.contain('correct-horse')
    expect(readJson(stage, '.modly/setup-runs/latest.json')).to.eql({ formatVersion: 1, ...setup.journal })
    expect(existsSync(join(stage, '.modly/setup-runs/active.lock'))).to.equal(false)
  })

  it('runs and writes nothing when blocked', async () => {
    await stageWith('', { 'manifest.json': manifest({ id: 'hunyuan3d-mini' }) })
    await user.folder('plain', extension('1', { 'setup.py': null }))
    const before = tree(user.cwd)
    const { code, error, data } = await user.json(SETUP)
    expect([code, error.code, data.setup.status]).to.eql([7, 'THIRD_PARTY_CONSENT_REQUIRED', 'blocked'])

    const refusal = (stage, options) =>
      failureOf(setUpStage(user.context, stage, { allowThirdParty: true, ...options }))
    const cases = {
      SETUP_INPUT_REQUIRED: ['stage', { setupPayload: { gpu_sm: null } }],
      SETUP_CONTRACT_UNSUPPORTED: ['plain'],
      SETUP_STAGE_INVALID: ['missing'],
    }
    for (const [blocker, args] of Object.entries(cases)) {
      const refused = await refusal(...args)
      expect([refused.exitCode, refused.code]).to.eql([7, blocker])
      expect(refused.data.setup).to.include({ status: 'blocked', execution: null, journal: null })
    }
    expect((await refusal('stage', { pythonExe: 'no-python' })).code).to.equal('SETUP_PYTHON_EXE_INVALID')
    expect(tree(user.cwd)).to.eql(before)
  })

  it('diagnoses a failure, and does not retry what the network did not cause', async () => {
    await stageWith('import not_installed_anywhere')
    const { code, error, data } = await user.json([
      ...SETUP,
      ALLOW,
      ...payload({ __modlyRunner: { retries: 5 } }),
    ])
    expect([code, error.code]).to.eql([7, 'SETUP_EXECUTION_FAILED'])
    expect(error.message).to.contain("No module named 'not_installed_anywhere'")
    expect(data.setup.diagnosis.id).to.equal('missing-module')
    expect(data.setup.execution).to.include({
      attempt: 1,
      maxAttempts: 3,
      failureClass: 'structural',
      retryable: false,
    })
    expect((await user.json([...STATUS, '--exit-status'])).error).to.include({
      code: 'RUN_FAILED',
      hint: `Run \`modly diagnose --file ${data.setup.journal.logPath}\`.`,
    })
  })

  it('tries again after a network failure', async () => {
    await stageWith(
      'if not os.path.exists("tried"): open("tried", "w"); sys.exit("ConnectionResetError: 104")',
    )
    const { setup } = await user.data([...SETUP, ALLOW, ...payload({ __modlyRunner: { retries: '1' } })])
    expect(
      setup.execution.attempts.map(({ exitCode, failureClass, retryable }) => [
        exitCode,
        failureClass,
        retryable,
      ]),
    ).to.eql([
      [1, 'transient_network', true],
      [0, null, false],
    ])
    expect(readFileSync(setup.journal.logPath, 'utf8').match(/making the venv/g)).to.have.length(2)
  })

  it('is degraded when it leaves the extension broken', async () => {
    await stageWith('os.remove("generator.py")')
    const { code, error, data } = await user.json([...SETUP, ALLOW, '--exit-status'])
    expect([code, error.code, data.setup.status]).to.eql([1, 'DEGRADED', 'configured_degraded'])
  })

  it('shows output live, refuses a second setup and can be followed', async () => {
    const stage = await stageWith(`${WAIT_FOR_GO}\nprint("last words")`)
    await user.write('stage/.modly/setup-runs/active.lock', '{"damaged')
    const first = user.start([...SETUP, ALLOW])
    await until(() => first.output.stderr.includes('making the venv'))

    const { error } = await user.json([...SETUP, ALLOW])
    expect(error.details.setup).to.include({ code: 'SETUP_ALREADY_RUNNING', pid: first.child.pid })
    expect(error.details.setup.statusCommand).to.equal(`modly ext setup-status --stage-path ${stage}`)
    const timeout = await user.json([...STATUS, '--wait', '--timeout-ms', '1'])
    expect(timeout.code).to.equal(6)
    expect(timeout.error.details).to.include({ manifestId: 'demo', targetPath: stage })

    const follower = user.start([...STATUS, '--follow', '--json'])
    await until(() => follower.output.stderr.includes('making the venv'))
    user.go()
    const { stdout, stderr } = await follower.done
    expect(stderr).to.equal('making the venv\nlast words\n')
    expect(JSON.parse(stdout).data.setupStatus).to.include({
      status: 'succeeded',
      scope: 'stage-journal',
      stdoutBytes: `making the venv${EOL}last words${EOL}`.length,
    })
    expect((await first.done).code).to.equal(0)
  })

  for (const signal of ['SIGINT', 'SIGKILL']) {
    const itIfSent = signal === 'SIGINT' ? itWith('signals') : it
    itIfSent(`takes its script's children along on ${signal}, and is then interrupted`, async () => {
      const stage = await stageWith(
        `import subprocess\nsubprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])\nprint("waiting")${WAIT_FOR_GO}`,
      )
      const setup = user.start([...SETUP, ALLOW])
      await until(
        () => setup.output.stderr.includes('waiting') && readJson(stage, '.modly/setup-runs/latest.json').pid,
      )
      setup.child.kill(signal)
      expect((await setup.done).code).to.equal(signal === 'SIGINT' ? 130 : null)
      await until(() => user.processes().length === 0)

      const { setupStatus } = await user.data([...STATUS, '--wait'])
      expect(setupStatus).to.include({
        status: 'interrupted',
        staleReason: signal === 'SIGINT' ? null : 'pid_not_alive',
      })
      expect(setupStatus.finishedAt).to.be.at.least(setupStatus.startedAt)
      expect(existsSync(join(stage, '.modly/setup-runs/active.lock'))).to.equal(false)
    })
  }

  it('has an unknown status before any setup, and refuses a bad target or wait', async () => {
    const status = (...args) => user.json(['ext', 'setup-status', ...args])
    expect((await status('--manifest-id', 'demo')).data.setupStatus).to.deep.include({
      status: 'unknown',
      runId: null,
      attempts: [],
      targetPath: user.live,
      scope: 'live-target-journal',
    })
    const cases = [
      [['--manifest-id', 'demo', '--wait'], 'VALIDATION_ERROR'],
      [['--manifest-id', 'demo', '--timeout-ms', '5'], 'VALIDATION_ERROR'],
      [['--manifest-id', '../demo'], 'MANIFEST_ID_INVALID'],
      [[], 'SETUP_STATUS_TARGET_UNRESOLVABLE'],
    ]
    for (const [args, code] of cases) expect((await status(...args)).error.code).to.equal(code)
  })

  it('reads the GPU as the desktop does', async () => {
    const { context } = user
    Object.assign(context.settings, { platform: 'linux', arch: 'x64' })
    const cases = [
      ['print("12.0, 570.86\\n8.6, 570.86")', ['cuda', 120, 128]],
      ['print("7.5, 535.104.05")', ['cuda', 75, 122]],
      ['print("[N/A], 470.2")', ['cuda', 86, 118]],
      ['sys.exit(9)', ['cpu', 0, 0]],
    ]
    for (const [script, expected] of cases) {
      await user.program('nvidia-smi', script)
      expect(Object.values(await detectGpu(context))).to.eql(expected)
    }
    Object.assign(context.settings, { platform: 'darwin', arch: 'arm64' })
    expect(await detectGpu(context)).to.eql({ accelerator: 'mps', sm: 0, cudaVersion: 0 })
  })
})

describe("a failed setup's class", () => {
  const retry = (left) =>
    `WARNING: Retrying (Retry(total=${left}, connect=None)) after connection broken by 'NewConnectionError(…)'`
  const noPackage = (versions) =>
    `ERROR: Could not find a version that satisfies the requirement torch (from versions: ${versions})\nERROR: No matching distribution found for torch`
  const cases = {
    transient_network: [
      `${retry(1)}\n${retry(0)}\n${noPackage('none')}`,
      'ReadTimeoutError: Read timed out.',
      'npm error code EAI_AGAIN',
    ],
    structural: [
      noPackage('none'),
      `${retry(4)}\n${noPackage('2.1.0')}`,
      `${retry(0)}\nERROR: Failed building wheel for diso`,
      '401 Client Error',
    ],
    unknown: ['ValueError: timeout must be positive', `${retry(4)}\nKeyError: 'gpu_sm'`, ''],
  }
  for (const [expected, outputs] of Object.entries(cases)) {
    it(`is ${expected} for the right output`, () => {
      for (const output of outputs) expect(classifyFailure(output), output).to.equal(expected)
    })
  }
})
