import { expect } from 'chai'

import { findCauses, judgeLog, parseLog } from '../../dist/core/causes/causes.js'
import { CAUSED, DURING, inVenv, OWN_FILE, traceback } from './logs.js'

const firstCause = (log) => findCauses(log)[0]?.id
const failureOf = (log) => judgeLog(parseLog(log)).failure
const missing = (module) => `ModuleNotFoundError: No module named '${module}'`

const ISOLATED_BUILD = `Collecting diso
  Getting requirements to build wheel ... error
      Traceback (most recent call last):
        File "/tmp/pip-build-env-1/overlay/lib/python3.11/site-packages/setuptools/build_meta.py", line 3, in run_setup
          exec(code, locals())
        File "<string>", line 4, in <module>
      ${missing('torch')}
      [end of output]`
const BAR = 'Sampling: 100%|██████████| 12/12 [00:04<00:00]'

describe('reading a failure', () => {
  it('gives the last exception with its chain, phase and owner', () => {
    const log = [
      traceback(OWN_FILE, 'ValueError: an earlier one'),
      traceback(OWN_FILE, "KeyError: 'a'") + DURING + traceback(OWN_FILE, 'OSError: b') + CAUSED,
      traceback(
        [OWN_FILE, inVenv('spconv/ops.py')],
        'acme.OddError: c token=hf_abcdefghijklmnopqrst',
        'forward',
      ),
    ].join('')
    expect(failureOf(log)).to.eql({
      type: 'acme.OddError',
      message: 'c token=***',
      chain: [
        { type: 'KeyError', message: "'a'" },
        { type: 'OSError', message: 'b' },
      ],
      phase: 'generating',
      owner: 'compiled',
      library: 'spconv',
      file: inVenv('spconv/ops.py'),
      place: `${OWN_FILE}, line 3`,
    })
  })

  // prettier-ignore
  const READINGS = [
    [ISOLATED_BUILD, { phase: 'building', type: 'ModuleNotFoundError' }],
    ['Collecting shaper\nERROR: Something odd', { phase: 'installing', type: null, message: 'Something odd' }],
    [traceback(OWN_FILE, 'RuntimeError: odd', 'load'), { phase: 'loading', owner: 'extension' }],
    [traceback('C:\\Modly\\resources\\api\\routers\\generation.py', 'RuntimeError: odd'), { owner: 'modly' }],
    [traceback([OWN_FILE, inVenv('torch/nn/modules/module.py')], 'RuntimeError: odd'), { owner: 'extension' }],
    [traceback(OWN_FILE, "AttributeError: module 'numpy' has no attribute 'odd'"), { owner: 'library', library: 'numpy' }],
    [`│ ${inVenv('timm/x.py')}:12 in forward │\n│ ❱ 12 │ step()\n╰──╯\nRuntimeError: odd`, { library: 'timm' }],
    ['Error: odd\n    at run (/data/extensions/fit/node_modules/sharp/a.js:1:2)\n    at /data/extensions/fit/b.js:3:4', { library: 'sharp' }],
  ]

  it('tells the phase and the owner', () => {
    for (const [log, expected] of READINGS) expect(failureOf(log), log).to.include(expected)
  })

  it('finds no failure in an error that the program got past', () => {
    expect(failureOf(`${traceback(OWN_FILE, 'RuntimeError: odd')}Mesh saved to out.glb`)).to.equal(undefined)
  })
})

describe('judging a failure by its shape', () => {
  // prettier-ignore
  const CASES = {
    'whose object or frame it is': [
      ['extension-code-bug', traceback(OWN_FILE, "AttributeError: 'Worker' object has no attribute 'pipe'")],
      ['dependency-version-mismatch', traceback(OWN_FILE, "AttributeError: 'Trimesh' object has no attribute 'tidy'")],
      ['dependency-version-mismatch', traceback(OWN_FILE, "TypeError: CLIPVisionModel.forward() got an unexpected keyword argument 'x'")],
      ['dependency-version-mismatch', traceback([OWN_FILE, inVenv('timm/a.py')], "TypeError: make() missing 1 required positional argument: 'x'")],
      ['extension-code-bug', traceback(OWN_FILE, "TypeError: make() missing 1 required positional argument: 'x'")],
      ['missing-native-module', traceback(OWN_FILE, "AttributeError: module 'diso' has no attribute 'run'")],
      ['missing-native-module', traceback([OWN_FILE, inVenv('cumesh/__init__.py')], 'ImportError: in unheard-of words')],
      ['missing-native-module', traceback(OWN_FILE, missing('shaper.render.custom_rasterizer'))],
      ['dependency-version-mismatch', traceback(OWN_FILE, missing('diffusers.models.gone'))],
      [undefined, traceback([OWN_FILE, inVenv('scipy/a.py')], 'IndexError: list index out of range')],
    ],
    'what was going on': [
      ['build-failed', ISOLATED_BUILD],
      ['missing-module', `Building wheel for diso (setup.py) ... done\n${traceback(OWN_FILE, missing('einops'))}`],
      ['build-failed', 'src/grid.cu(12): error: name followed by "::" must be a class'],
      ['build-failed', "bake.cpp(7): error C2065: 'x': undeclared identifier"],
      ['venv-broken', "[Registry] ERROR loading extension 'shape': No module named 'shape_helpers'"],
      ['out-of-memory', 'Got an OOM in the decoder'],
    ],
    'what came before': [
      ['missing-native-module', `The painter could not be imported\n${traceback(OWN_FILE, "NameError: name 'paint' is not defined")}`],
      ['extension-code-bug', traceback(OWN_FILE, "NameError: name 'paint' is not defined")],
      ['missing-native-module', traceback(OWN_FILE, missing('spconv')) + DURING + traceback(OWN_FILE, 'RepositoryNotFoundError: 401 for url: https://huggingface.co/ckpts/decoder/resolve/main/.json')],
      // The first was caught, since the program went on to fail in its own way.
      [undefined, traceback(OWN_FILE, missing('einops')) + traceback(OWN_FILE, 'ValueError: odd')],
      ['out-of-memory', traceback(OWN_FILE, 'MemoryError') + traceback(OWN_FILE, 'ValueError: odd')],
    ],
    'what came after': [
      [undefined, `${traceback(OWN_FILE, missing('flash_attn'))}${BAR}`],
      [undefined, 'torch.OutOfMemoryError: CUDA out of memory\nRetrying in tiles\nMesh saved to out.glb'],
      [undefined, 'Error no file named model.safetensors found in directory vae.\nDefaulting to unsafe serialization.'],
      ['out-of-memory', `torch.OutOfMemoryError: CUDA out of memory\n${BAR}`],
      ['missing-module', `[Generation ERROR] No module named 'einops'\nINFO: Application startup complete.`],
      [undefined, 'ERROR: No matching distribution found for torch==2.5.1\nSuccessfully installed torch-2.6.0'],
      ['build-failed', 'ERROR: Failed building wheel for diso\nSuccessfully installed einops-0.8.0'],
      ['missing-module', `${missing('einops')}\nThe mesh was not saved to out.glb`],
    ],
  }

  for (const [title, cases] of Object.entries(CASES)) {
    it(`goes by ${title}`, () => {
      for (const [id, log] of cases) expect(firstCause(log), log).to.equal(id)
    })
  }
})
