import { execFileSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'

import { expect } from 'chai'

import { largestGpu } from '../../dist/core/base/system/gpu.js'
import { setUpStage } from '../../dist/core/extensions/setup/setup.js'
import { chooseTorch } from '../../dist/core/extensions/setup/torch.js'
import { venvPython } from '../../dist/core/modly/app.js'
import { makeVenv } from '../support/probe.js'
import { packageRoot } from '../support/sandbox.js'
import { createUser, extension, failureOf, readJson } from './support.js'

const CUDA = 'https://download.pytorch.org/whl/cu124'
const ROCM = 'https://download.pytorch.org/whl/rocm7.2'
const AMD = 'https://repo.amd.com/rocm/whl-multi-arch/'

/** Stands in for pip, and for any other program: it notes its arguments. */
const RECORDER = 'import json, sys\nopen("calls", "a").write(json.dumps(" ".join(sys.argv[1:])) + ",")'

/** Each machine's payload, and pip's arguments as the script gives them and as they must arrive. */
// prettier-ignore
const MACHINES = {
  'an NVIDIA card': [{ accelerator: 'cuda', platform: 'linux' }, [
    [`install --no-cache-dir torch==2.6.0 --index-url ${CUDA}`, `install torch==2.6.0 --index-url ${CUDA}`],
    ['--no-cache-dir install numpy', 'install numpy'],
  ]],
  'a Mac': [{ accelerator: 'mps', platform: 'darwin' }, [
    [`install torch==2.6.0 torchvision==0.21.0 --index-url ${CUDA}`, 'install torch==2.6.0 torchvision==0.21.0'],
    [`install --extra-index-url=${CUDA} torch -i https://mirror.invalid`, 'install torch -i https://mirror.invalid'],
    [`install xformers --index-url ${CUDA}`, `install xformers --index-url ${CUDA}`],
  ]],
  'an AMD card on Linux': [{ accelerator: 'rocm', platform: 'linux' }, [
    [`install torch==2.6.0 torchaudio==2.6.0 --index-url ${CUDA}`, `install torch torchaudio --index-url ${ROCM}`],
    ['install torch>=2 trimesh', `install torch trimesh --index-url ${ROCM} --extra-index-url https://pypi.org/simple`],
    ['install torch trimesh -i https://mirror.invalid', `install torch trimesh --index-url ${ROCM} --extra-index-url https://mirror.invalid`],
    [`install ${CUDA}/torch-2.6.0-cp311.whl`, `install torch --index-url ${ROCM}`],
    ['install torch==2.4.1 -i https://download.pytorch.org/whl/rocm6.1', 'install torch==2.4.1 -i https://download.pytorch.org/whl/rocm6.1'],
    ['install --retries 5 torch', `install --retries 5 torch --index-url ${ROCM}`],
    ['install torchmetrics', 'install torchmetrics'],
  ]],
  'an AMD card on Windows': [{ accelerator: 'rocm', platform: 'win32', gfx_target: 'gfx1100' }, [
    ['install torch==2.6.0 --index-url https://download.pytorch.org/whl/cpu', `install torch[device-gfx1100]==2.11.0+rocm7.14.0 --index-url ${AMD}`],
  ]],
}

describe("Modly's pip rules", () => {
  let user
  beforeEach(async () => {
    user = await createUser({ isModlyUp: false })
    delete user.env.PIP_INDEX_URL
  })

  async function setUp(script, options) {
    const files = {
      'setup.py': `import json, os, subprocess, sys\n${script}\n`,
      'pip.py': RECORDER,
      'other.py': RECORDER,
    }
    const stage = await user.folder('stage', extension('1.0.0', files))
    await setUpStage(user.context, stage, { allowThirdParty: true, ...options })
    return stage
  }

  for (const [machine, [setupPayload, commands]] of Object.entries(MACHINES)) {
    it(`correct the commands for ${machine}, and those of no other program`, async () => {
      const script = `
for line in ${JSON.stringify(commands.map(([given]) => given))}: subprocess.check_call([sys.executable, "pip.py", *line.split()])
subprocess.Popen(args=[sys.executable, "other.py", "install", "--no-cache-dir", "torch"]).wait()
open("calls.json", "w").write("[" + open("calls").read()[:-1] + "]")`
      expect(readJson(await setUp(script, { setupPayload }), 'calls.json')).to.eql([
        ...commands.map(([, wanted]) => wanted),
        'install --no-cache-dir torch',
      ])
    })
  }

  it('warn where the chip of an AMD card is needed and unknown', async () => {
    const warnings = []
    user.context.warn = ({ message }) => warnings.push(message)
    await setUp('', { setupPayload: { accelerator: 'rocm', platform: 'win32' } })
    expect(warnings.join()).to.contain('MODLY_ROCM_GFX')
  })

  it("leave no trace, and keep the Python's own sitecustomize", async () => {
    const venv = join(user.root, 'venv')
    await makeVenv(venv)
    const pythonExe = venvPython(venv, process.platform)
    const printsHook =
      'import site, sys; print(sys.modules["sitecustomize"].__file__ if "sitecustomize" in sys.modules else "")'
    // Debian's Python has one of its own, which comes first with or without the rules.
    const isHidden = execFileSync(pythonExe, ['-c', printsHook], { encoding: 'utf8' }).trim() !== ''
    const site = execFileSync(pythonExe, ['-c', 'import sysconfig; print(sysconfig.get_path("purelib"))'], {
      encoding: 'utf8',
    })
    await user.write(join(site.trim(), 'sitecustomize.py'), 'import os\nos.environ["OWN_HOOK"] = "ran"')

    const stage = await setUp('json.dump([dict(os.environ), sys.path], open("seen.json", "w"))', {
      pythonExe,
    })
    const [env, path] = readJson(stage, 'seen.json')
    expect(env).not.to.have.any.keys('PYTHONPATH', 'MODLY_PIP_RULES')
    expect(path.join()).not.to.contain('pip-rules')
    expect(env.OWN_HOOK).to.equal(isHidden ? undefined : 'ran')
    expect(existsSync(join(packageRoot, 'bin', 'pip-rules', '__pycache__'))).to.equal(false)
  })
})

describe('choosing PyTorch', () => {
  async function choose({ cards = [], nvidia, ...env }) {
    const user = await createUser({ isModlyUp: false })
    const ids = cards.map((card) => `PCI\\${card}&SUBSYS_0`).join('\n')
    await user.program('powershell', `print(${JSON.stringify(ids)})`)
    if (nvidia) await user.program('nvidia-smi', 'print("8.6, 570.86")')
    const settings = { ...user.context.settings, platform: 'win32', env: { ...user.env, ...env } }
    const { inputs, warning } = await chooseTorch({ ...user.context, settings }, {})
    return [inputs.accelerator, inputs.gpu_sm, inputs.gfx_target, warning?.code].filter(Boolean).join(' ')
  }
  const [RADEON, BUILT_IN, INTEL] = ['VEN_1002&DEV_744C', 'VEN_1002&DEV_164E', 'VEN_8086&DEV_744C']

  for (const [machine, expected] of [
    [{ cards: [BUILT_IN, RADEON] }, 'rocm gfx1100'],
    [{ cards: [BUILT_IN] }, 'cpu TORCH_INDEX_NOT_REWRITTEN'],
    [{ cards: [INTEL] }, 'cpu'],
    [{ cards: [RADEON], nvidia: true }, 'cuda 86'],
    [{ cards: [RADEON], nvidia: true, MODLY_TORCH_FLAVOR: 'ROCm' }, 'rocm gfx1100'],
    [{ cards: [RADEON], nvidia: true, MODLY_TORCH_FLAVOR: 'cpu' }, 'cpu'],
    [{ cards: [RADEON], MODLY_TORCH_FLAVOR: 'cuda' }, 'cuda'],
  ]) {
    it(`gives ${expected} on Windows with ${JSON.stringify(machine)}`, async () => {
      expect(await choose(machine)).to.equal(expected)
    })
  }

  it('refuses a flavour that it does not know', async () => {
    expect((await failureOf(choose({ MODLY_TORCH_FLAVOR: 'amd' }))).hint).to.contain('cuda, rocm or cpu')
  })

  it("takes the largest GPU of Linux's list, and none where that has only processors", () => {
    const node = (simds, version) => `cpu_cores_count 0\nsimd_count ${simds}\ngfx_target_version ${version}\n`
    expect(largestGpu([node(0, 0), node(24, 110003), node(440, 90010)])).to.eql({ chip: 'gfx90a' })
    expect(largestGpu([node(0, 0)])).to.equal(undefined)
  })
})
