import { execFileSync } from 'node:child_process'
import { join } from 'node:path'

import { expect } from 'chai'

import { afterUndo } from '../../dist/core/causes/catalog/advice.js'
import { CATALOG } from '../../dist/core/causes/catalog/index.js'
import { findCauses } from '../../dist/core/causes/causes.js'
import { commandFor, shellOf } from '../../dist/core/causes/shell.js'
import { venvPython } from '../../dist/core/modly/app.js'
import { diagnoseText } from '../../dist/core/modly/diagnosis.js'
import { contextOf } from '../support/context.js'
import { startFakeModly } from '../support/fake-modly.js'
import { itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'
import { inVenv, OWN_FILE, traceback } from './logs.js'
import { SAMPLES } from './samples.js'

const PLACEHOLDER = /<[a-z][\w ]*>|undefined/
const EVERY_LOG = [
  ...CATALOG.flatMap(({ entries }) => entries.map(({ example }) => example)),
  ...Object.values(SAMPLES).flat(),
]
const missing = (module) => `ModuleNotFoundError: No module named '${module}'`
const commandsIn = (fix) => [...fix.matchAll(/`([^`]*)`/g)].map(([, command]) => command)

/** An extension with a venv, as far as its files tell. */
async function install(user, id, root = join(user.userDataDir, 'extensions')) {
  const folder = join(root, id)
  const python = venvPython(join(folder, 'venv'), process.platform)
  const packages = join(
    folder,
    'venv',
    process.platform === 'win32' ? 'Lib' : 'lib/python3.11',
    'site-packages',
  )
  const files = {
    [join(folder, 'manifest.json')]: '{}',
    [join(folder, 'setup.py')]: '',
    [join(folder, 'requirements.txt')]:
      'Shape_Tools @ git+https://example.org/tools.git\ngit+https://example.org/git.git\n',
    [join(folder, 'vendor', 'paint', 'custom_rasterizer', 'setup.py')]: '',
    [python]: '',
    [join(packages, 'huggingface_hub-0.30.2.dist-info', 'METADATA')]: '',
    [join(packages, 'torch', 'version.py')]: "__version__ = '2.6.0+cu124'\n",
  }
  for (const [path, text] of Object.entries(files)) await user.write(path, text)
  return { folder, python }
}

describe('a fix', () => {
  let user, settings, shape
  const causeOf = async (log, origin = { nodeId: 'shape/generate', isModel: true }) =>
    (await diagnoseText(settings, log, origin)).causes[0]
  const pip = (...words) => commandFor(shellOf(settings), [shape.python, '-m', 'pip', 'install', ...words])

  beforeEach(async () => {
    user = await createSandbox()
    settings = contextOf(user).settings
    shape = await install(user, 'shape')
  })

  it('names the key to set when a manifest has no repository, which the audit would not find', async () => {
    const { id, fix } = await causeOf(
      'RuntimeError: [shape/generate] Cannot download: hf_repo not configured.',
    )
    expect(id).to.equal('manifest-invalid')
    expect(fix).to.contain('"hf_repo"').and.not.contain('preflight')
  })

  it('names Triton when its own compiler fails, and how to replace damaged weights', async () => {
    const tcc =
      "CalledProcessError: Command '['C:\\venv\\triton\\runtime\\tcc\\tcc.exe', 'cuda_utils.c']' returned non-zero exit status 1."
    expect((await causeOf(tcc)).fix).to.match(/^Triton needs the folders include and libs/)
    const { fix } = await causeOf('RuntimeError: The weights are incomplete or corrupted.')
    expect(commandsIn(fix)).to.eql([
      'modly model remove shape/generate',
      'modly model download shape/generate',
    ])
  })

  it('holds no placeholder, and for an installed extension leaves nothing to look up', async () => {
    for (const log of EVERY_LOG) {
      for (const { fix } of findCauses(log)) expect(fix).not.to.match(PLACEHOLDER)
      const { fix } = await causeOf(log)
      expect(fix).not.to.match(PLACEHOLDER)
      expect(fix).not.to.match(
        /on the extension's folder|Python of the extension's venv|with the id that|--check/,
      )
    }
  })

  it('needs no folder once an install was undone', async () => {
    const needsTheFolder = (fix) =>
      /ext (setup|update|rollback)|Repair/.test(fix) || fix.includes(shape.python)
    const filled = await Promise.all(EVERY_LOG.map((log) => causeOf(log)))
    const fixes = [...filled, ...EVERY_LOG.flatMap((log) => findCauses(log))].map(({ fix }) => fix)
    expect(fixes.filter(needsTheFolder)).not.to.be.empty
    expect(fixes.map(afterUndo).filter(needsTheFolder)).to.eql([])
  })

  it('installs only what the table, the requirements or the extension itself holds', async () => {
    const CASES = {
      cv2: ['opencv-python'],
      shape_tools: ['-r', join(shape.folder, 'requirements.txt')],
      custom_rasterizer: ['--no-build-isolation', join(shape.folder, 'vendor', 'paint', 'custom_rasterizer')],
      torch_scatter: ['torch-scatter', '-f', 'https://data.pyg.org/whl/torch-2.6.0+cu124.html'],
    }
    for (const [module, words] of Object.entries(CASES))
      expect(commandsIn((await causeOf(missing(module))).fix)).to.include(pip(...words))
    for (const module of ['triposg', 'scripts.infer', 'git', 'utils3d', 'torch', 'texture_baker', 'odd_cuda'])
      expect((await causeOf(missing(module))).fix, module).not.to.include('-m pip install')
  })

  it('says which version is installed, and pins the one that fits', async () => {
    const cause = await causeOf("ImportError: cannot import name 'cached_download' from 'huggingface_hub'")
    expect(cause.explanation).to.include('The venv has huggingface-hub 0.30.2.')
    expect(commandsIn(cause.fix)).to.include(pip('huggingface-hub<0.26'))
  })

  it('offers a card that is too old the alternative, and one that is too new a newer torch', async () => {
    const old = await causeOf(
      traceback(inVenv('flash_attn/a.py'), 'RuntimeError: no kernel image is available'),
    )
    expect(old.fix).to.include('ATTN_BACKEND=xformers').and.not.include('pip install')
    const recent = await causeOf(
      'GPU with CUDA capability sm_120 is not compatible with the current PyTorch installation',
    )
    expect(recent.fix).to.include('https://download.pytorch.org/whl/cu128')
  })

  it('blames no token for a hub address that was made from a local path', async () => {
    const { fix } = await causeOf(
      'Repository Not Found for url: https://huggingface.co/ckpts/dec/resolve/main/.json',
    )
    expect(fix)
      .to.include('modly model download shape/generate')
      .and.not.match(/token|huggingface\.co/)
  })

  it('blames the venv where there is none', async () => {
    const folder = join(user.userDataDir, 'extensions', 'bare')
    for (const name of ['manifest.json', 'setup.py']) await user.write(join(folder, name), '{}')
    expect((await causeOf(missing('torch'), { nodeId: 'bare/generate' })).id).to.equal('venv-broken')
    // A setup that fails may not have made it yet.
    expect((await causeOf(missing('torch'), { extensionId: 'bare', phase: 'installing' })).id).to.equal(
      'missing-module',
    )
  })

  it("finds the extension that a log names, and keeps this machine's out of another's log", async () => {
    expect((await causeOf(`[shape/generate] ${missing('cv2')}`, {})).fix).to.include(shape.python)
    const elsewhere = await causeOf(traceback(OWN_FILE, missing('cv2')), {})
    expect(elsewhere.fix).to.include('/data/extensions/shape/venv/bin/python').and.not.include(shape.folder)
    const remote = await causeOf(missing('cv2'), { nodeId: 'shape/generate', isRemote: true })
    expect(remote.fix).not.to.include(shape.folder)
  })

  it("sends a module that Modly itself lacks to Modly's own Python", async () => {
    const { fix } = await causeOf(traceback('/opt/modly/api/routers/export.py', missing('trimesh')), {})
    expect(fix).to.include("Modly's own Python lacks trimesh")
  })

  itWith('sh')('reaches a shell as the words that were meant', async () => {
    const { folder, python } = await install(user, 'odd', join(user.root, "Ann's $HOME (x) & co"))
    const [command] = commandsIn((await causeOf(missing('pkg_resources'), { folder })).fix)
    const words = execFileSync('sh', ['-c', `printf '%s\\n' ${command}`], { encoding: 'utf8' })
    expect(words.trimEnd().split('\n')).to.eql([python, '-m', 'pip', 'install', 'setuptools<81'])
  })

  it('is quoted for PowerShell, cmd or Git Bash on Windows', () => {
    const quoted = (env) =>
      commandFor(shellOf({ platform: 'win32', env }), ["C:\\Ann's $x\\python.exe", 'numpy<2'])
    expect(quoted({})).to.equal("& 'C:\\Ann''s $x\\python.exe' 'numpy<2'")
    expect(quoted({ PROMPT: '$P$G' })).to.equal('"C:\\Ann\'s $x\\python.exe" "numpy<2"')
    expect(quoted({ SHELL: '/usr/bin/bash' })).to.equal("'C:\\Ann'\\''s $x\\python.exe' 'numpy<2'")
  })
})

describe("a failed run's fix", () => {
  it('is filled in from the run in make, status, diagnose and the tool, though the error names nothing', async () => {
    const user = await createSandbox((await startFakeModly()).env)
    const { python } = await install(user, 'probe')
    const image = await user.write('a.png', picture())
    const made = await user.json([
      'make',
      image,
      '--model',
      'probe/generate',
      '--param',
      `fail=${missing('einops')}`,
    ])
    const [{ error, runIds }] = made.data.results
    const [runId] = runIds
    const { call } = await user.connect()
    const guidance = await call('modly.diagnostic.guidance', {
      error: { message: missing('einops') },
      run: { id: runId },
    })
    for (const fix of [
      error.hint,
      (await user.data(['workflow-run', 'status', runId])).run.diagnosis.fix,
      (await user.data(['diagnose', '--run', runId])).causes[0].fix,
      guidance.data.causes[0].fix,
    ]) {
      expect(fix).to.include(python).and.include('-m pip install einops')
    }
  })
})
