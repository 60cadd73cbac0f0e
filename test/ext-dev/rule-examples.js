import { QUANTIZED } from '../extensions/quantized.js'
import { GENERATOR, MANIFEST, meshProcess, model, NODE, SETUP } from './extensions.js'

const node = (keys) => model({ nodes: [{ ...NODE, ...keys }] })
const params = (...list) => node({ params_schema: list })
const STEPS = { id: 'steps', type: 'int', default: 5, min: 1, max: 9 }
const MODE = { id: 'mode', type: 'select', default: 1, options: [{ value: 1 }, { value: 2 }] }
const saved = (content) => model({}, { 'manifest.json': content })
const generator = (source, files) => model({}, { 'generator.py': source, ...files })
const setup = (source, files) => model({}, { 'setup.py': source, ...files })
const requirements = (text) => setup(SETUP, { 'requirements.txt': text })
const TEXT = JSON.stringify(MANIFEST)
const THREE_ARGUMENTS = GENERATOR.replace(', cancel_event=None', '')
const withInit = (args) => generator(`${GENERATOR}\n    def __init__(${args}):\n        pass\n`)
const returning = (value) => GENERATOR.replace('return path', `return ${value}`)
const OWN_BASE = `${GENERATOR.replace('(BaseGenerator)', '')}\n    def __init__(self, a, b):\n        pass\n`
const PIP = 'subprocess.run([sys.executable, "-m", "pip", "install", "numpy"])\n'

/** Installed for every example. */
export const INSTALLED = model({ id: 'taken', nodes: [{ ...NODE, id: 'other' }] })

/** For each rule, extensions that break it and near misses that do not. */
// prettier-ignore
export const EXAMPLES = {
  'manifest-encoding': {
    fails: [saved(`\uFEFF${TEXT}`), saved(Buffer.from(`\uFEFF${TEXT}`, 'utf16le')), saved(Buffer.from(`\uFEFF${TEXT}`, 'utf16le').swap16())],
    passes: [saved(JSON.stringify({ ...MANIFEST, name: 'Würfel 立方' }, null, 2).replaceAll('\n', '\r\n'))],
  },
  'id-missing': { fails: [model({ id: undefined }), model({ id: '' }), model({ id: null })], passes: [model()] },
  'id-invalid': { fails: [model({ id: 'My Cube' }), model({ id: '../cube' }), model({ id: 7 })], passes: [model({ id: '3d.cube_v2-b' }), model({ id: ' cube ' })] },
  'type-unknown': { fails: [model({ type: 'Model' }), model({ type: null })], passes: [model({ type: 'model' }), meshProcess()] },
  'nodes-missing': { fails: [model({ nodes: undefined }), model({ nodes: [] }), model({ nodes: { generate: NODE } }), model({ nodes: [{}] })], passes: [model({ nodes: [{}, NODE] })] },
  'node-not-object': { fails: [model({ nodes: [NODE, 'other'] }), meshProcess({ nodes: [NODE, null] })], passes: [meshProcess({ nodes: [NODE, 'other'] })] },
  'generator-file-missing': { fails: [generator(undefined), generator(undefined, { 'generator.py/x': '' })], passes: [meshProcess()] },
  'generator-class-missing': { fails: [model({ generator_class: undefined })], passes: [meshProcess()] },
  'generator-class-undefined': {
    fails: [model({ generator_class: 'Cube' }), model({ generator_class: ['CubeGenerator'] }), generator('# class CubeGenerator:\n"""\nclass CubeGenerator:\n"""\nNAME = "CubeGenerator"\n')],
    passes: [
      generator('from impl import (\n    Other as CubeGenerator,\n)\n'),
      generator('from impl import *\n'),
      generator(`${GENERATOR.replace('CubeGenerator', 'Impl')}\nCubeGenerator = Impl\n`),
      generator(`QUOTE = '"""'  # it's\n${GENERATOR}`),
      generator(`\uFEFF${GENERATOR.replaceAll('\n', '\r\n')}`),
    ],
  },
  'generator-constructor': {
    fails: [withInit('self'), withInit('self, a, b, c'), generator(GENERATOR.replace('(BaseGenerator)', ''))],
    passes: [generator(`${GENERATOR}\n    class Inner:\n        def __init__(self):\n            pass\n`), generator(GENERATOR.replace('class CubeGenerator(BaseGenerator)', '@dataclass\nclass CubeGenerator')), withInit('self, *args, **kwargs'), withInit('\n        self,\n        a: Dict[str, int],\n        b,\n        c=(1, 2),\n    ')],
  },
  'generator-method-missing': {
    fails: [generator(GENERATOR.replace('def load', 'def prepare')), generator(`${GENERATOR.replace('CubeGenerator', 'Other')}\nclass CubeGenerator(BaseGenerator):\n    pass\n`)],
    passes: [generator(`${GENERATOR.replace('def load', 'def prepare')}    load = prepare\n`), generator(`${GENERATOR.replace('CubeGenerator', 'Other')}\nclass CubeGenerator(Other):\n    pass\n`), generator('from impl import Other\nclass CubeGenerator(Other):\n    pass\n')],
  },
  'generator-arguments': { fails: [generator(THREE_ARGUMENTS, { 'setup.py': SETUP })], passes: [generator(THREE_ARGUMENTS), setup(SETUP)] },
  'generator-returns-text': {
    fails: ['str(path)', 'path.as_posix()', 'os.path.join(self.outputs_dir, "a.glb")'].map((value) => generator(returning(value))),
    passes: [generator(returning('Path(str(path))')), generator(`${GENERATOR}\n    def name(self):\n        return str(self)\n`), generator(GENERATOR.replace('        return path', '        def label():\n            return str(path)\n        return path'))],
  },
  'syntax-error': {
    fails: [generator(returning('(path')), setup('if x\n'), meshProcess({}, { 'processor.js': 'module.exports = (' }), meshProcess({ entry: 'a.py' }, { 'a.py': ' x = 1' })],
    passes: [generator(`\ufeff${GENERATOR.replaceAll('\n', '\r\n')}`), meshProcess({}, { 'processor.js': '#!/usr/bin/env node\nmodule.exports = () => ({})' })],
  },
  'entry-missing': {
    fails: [meshProcess({ entry: 'run.py' }), meshProcess({ entry: 5 }), meshProcess({ entry: 'a\0b' }), meshProcess({}, { 'processor.js': undefined, 'processor.ts': '' })],
    passes: [meshProcess({ entry: 'src/run.py' }, { 'src/run.py': '' }), meshProcess({ id: 'mesh-exporter' }, { 'processor.js': undefined, 'processor.ts': '' })],
  },
  'entry-outside': { fails: [meshProcess({ entry: '../processor.js' }), meshProcess({ entry: '/home/me/processor.js' })], passes: [meshProcess({ entry: '/processor.js' }), meshProcess({ entry: './processor.js' })] },
  'vendor-unbuilt': { fails: [model({}, { 'build_vendor.py': '' })], passes: [model({}, { 'build_vendor.py': '', 'vendor/x': '' }), setup(SETUP, { 'build_vendor.py': '' })] },
  'weights-check-not-text': { fails: [node({ download_check: ['a', 'b'] }), node({ download_check: true })], passes: [node({ download_check: 'a' }), node({ download_check: [] })] },
  'install-marker': { fails: [model({}, { '.modly-incomplete': '' })], passes: [model({}, { '.modly-local': '' })] },

  'id-builtin': { fails: [meshProcess({ id: 'mesh-repair' })], passes: [meshProcess({ id: 'mesh-repair-2' })] },
  'id-taken': { fails: [model({ id: 'taken' })], passes: [model({ id: 'taken', nodes: [NODE, { ...NODE, id: 'other' }] })] },
  'id-not-portable': { fails: [model({ id: 'aux' }), model({ id: 'cube ' }), model({ id: 'c'.repeat(129) })], passes: [model({ id: 'auxiliary' })] },
  'key-duplicate': { fails: [saved(TEXT.replace('{', '{"version":"2",'))], passes: [params(STEPS, MODE)] },
  'key-misspelt': { fails: [model({ vramGb: 8 }), node({ param_schema: [] }), node({ params: [] }), params({ ...MODE, maximum: 2 })], passes: [node({ params: [], params_schema: [] })] },
  'key-misplaced': { fails: [model({ hf_repo: 'a/b' }), node({ vram_gb: 8 })], passes: [model({ vram_gb: 8 }), model({ hf_repo: 'a/b' }, { 'setup.py': SETUP })] },
  'value-type': { fails: [model({ vram_gb: '8' }), model({ tags: ['a', 1] }), node({ params_schema: { steps: STEPS } }), params({ ...STEPS, min: '1' })], passes: [model({ author: { name: 'A' }, tags: ['a'] })] },
  'process-type-missing': { fails: [model({ process: {} })], passes: [meshProcess({ process: {} })] },
  'node-id-missing': { fails: [model({ nodes: [NODE, {}] }), meshProcess({ nodes: [NODE, 'other'] })], passes: [model()] },
  'node-id-duplicate': { fails: [model({ nodes: [NODE, NODE] })], passes: [model({ nodes: [NODE, { ...NODE, id: 'b' }] })] },
  'node-id-unsafe': { fails: [node({ id: 'a/b' }), node({ id: '..' }), node({ id: 1 })], passes: [node({ id: 'Text_to-3d.v2' })] },
  'node-io-unknown': { fails: [node({ input: 'none' }), node({ inputs: [{ type: 'image' }, 'mesh'] })], passes: [node({ inputs: ['text', 'image'], output: 'audio' }), node({ input: 'scene' })] },
  'node-inputs-too-many': { fails: [node({ inputs: ['image', 'image', 'mesh'] })], passes: [node({ inputs: ['image', 'mesh'] })] },
  'node-scene-misplaced': { fails: [node({ inputs: ['scene', 'image'] }), meshProcess({ nodes: [{ id: 'a', output: 'scene' }] })], passes: [node({ input: 'scene', output: 'scene' })] },
  'weights-repo-invalid': { fails: [node({ hf_repo: 'https://huggingface.co/a/b' })], passes: [node({ hf_repo: 'a/b-2.1' }), node({ hf_repo: '' })] },
  'weights-check-missing': { fails: [node({ hf_repo: 'a/b' })], passes: [node({ hf_repo: 'a/b', download_check: 'model.bin' })] },
  'weights-plan-invalid': { fails: [node({ ...QUANTIZED, hf_repo: '' }), node({ ...QUANTIZED, params_schema: [] }), node({ weight_groups: ['base'] })], passes: [node(QUANTIZED)] },
  'param-id-missing': { fails: [params({ type: 'int' }), params(null)], passes: [params(STEPS)] },
  'param-id-duplicate': { fails: [params(STEPS, STEPS)], passes: [model({ params_schema: [STEPS], nodes: [{ ...NODE, params_schema: [STEPS] }] })] },
  'param-type-unknown': { fails: [params({ id: 'on', type: 'boolean', default: true }), params({ id: 'a', default: 1 })], passes: [params({ ...STEPS, type: 'float' })] },
  'param-default-missing': { fails: [params({ ...STEPS, default: undefined })], passes: [params({ id: 'a', type: 'string', default: '' })] },
  'param-default-invalid': {
    fails: [0, 10, 1.5, '5', null].map((value) => params({ ...STEPS, default: value })).concat(params({ ...MODE, default: 3 }), node({ params_schema: [STEPS], param_defaults: { steps: 99 } })),
    passes: [params({ ...STEPS, default: 9 }), params({ ...MODE, default: '2' })],
  },
  'param-range-inverted': { fails: [params({ ...STEPS, min: 10 })], passes: [params({ ...STEPS, min: 5, max: 5 })] },
  'param-options-invalid': { fails: [undefined, [], [1, 2]].map((options) => params({ ...MODE, options })), passes: [params(MODE)] },
  'param-reference-unknown': {
    fails: [params({ ...STEPS, show_if: { mode: 1 } }), params({ id: 'a', type: 'file-select', default: '', dir_from: 'b' }), model({ param_defaults: { steps: 1 } })],
    passes: [params(MODE, { ...STEPS, show_if: { mode: 1 } }), model({ params_schema: [STEPS], nodes: [{ ...NODE, param_defaults: { steps: 1 } }] })],
  },
  'generator-helpers-missing': { fails: [generator(OWN_BASE)], passes: [generator(GENERATOR)] },
  'generator-returns-text-in-venv': { fails: [generator(returning('str(path)'), { 'setup.py': SETUP })], passes: [setup(SETUP)] },
  'generator-local-import': {
    fails: [generator(`import shapes\n${GENERATOR}`, { 'shapes.py': '' }), generator(`from shapes.cube import make\n${GENERATOR}`, { 'shapes/cube.py': '' })],
    passes: [generator(`import shapes\n${GENERATOR}`, { 'shapes.py': '', 'setup.py': SETUP }), generator(`sys.path.append(HERE)\nimport shapes\n${GENERATOR}`, { 'shapes.py': '' })],
  },
  'entry-not-commonjs': { fails: [meshProcess({}, { 'processor.js': 'export default () => ({})' })], passes: [meshProcess({ entry: 'a.ts' }, { 'a.ts': 'export = () => ({})' })] },
  'package-json-invalid': { fails: [meshProcess({}, { 'package.json': '{,}' })], passes: [meshProcess({}, { 'package.json': '{}' })] },
  'setup-file-missing': { fails: [model({ setup: { entry: 'install.sh' } })], passes: [model({ setup: {} }, { 'setup.py': SETUP })] },
  'setup-never-runs': { fails: [meshProcess({}, { 'setup.py': SETUP })], passes: [meshProcess({ entry: 'a.py' }, { 'a.py': '', 'setup.py': SETUP })] },
  'setup-no-venv': {
    fails: [setup('"""Runs python -m venv."""\n# venv.create("venv")\nprint("no venv here")\n')],
    passes: [setup(SETUP), setup('import venv\nvenv.create(path)\n'), setup('from own.cli import main\n', { 'own/cli.py': 'from . import steps\n', 'own/steps.py': SETUP })],
  },
  'setup-venv-misnamed': { fails: [setup(SETUP.replace('/ "venv"', '/ ".venv"'))], passes: [setup(`${SETUP}SKIPPED = (".venv", ".git")\n`)] },
  'setup-installs-into-modly': {
    fails: [setup(PIP), setup('os.system(f"{python} -m pip install numpy")\n'), setup(SETUP + PIP), setup(SETUP.replace('str(venv / "bin" / "python")', 'args["python_exe"]'))],
    passes: [setup(`${SETUP}# ${PIP}`), setup(`${SETUP}def install(python_exe):\n    run([python_exe, "-m", "pip", "install", "numpy"])\n`)],
  },
  'requirements-not-installed': { fails: [model({}, { 'requirements.txt': 'numpy' })], passes: [requirements('numpy')] },
  'arm64-cuda-only': {
    fails: [requirements('xformers==0.0.27'), requirements('torch==2.5.1+cu124'), setup(`${SETUP}INDEX = "https://download.pytorch.org/whl/cu128"\n`)],
    passes: [requirements('torch\n# xformers\ndisorder\n--index-url https://download.pytorch.org/whl/cpu')],
  },
  'arm64-x86-binary': {
    fails: [requirements('a @ https://example.com/a-1-cp311-cp311-manylinux2014_x86_64.whl'), model({}, { 'wheels/a-1-cp311-cp311-win_amd64.whl': '' })],
    passes: [model({}, { 'wheels/a-linux_x86_64.whl': '', 'wheels/a-linux_aarch64.whl': '' })],
  },

  'arm64-declared': { fails: [model({ metadata: { linux_arm64_risk: 'high' } })], passes: [model({ metadata: { linux_arm64_risk: 'low' } })] },
  'key-ignored': { fails: [model({ homepage: 'x' }), node({ constructor: 'x' })], passes: [model({ $schema: 'x' })] },
  'weights-inherited': { fails: [model({ hf_repo: 'a/b' }, { 'setup.py': SETUP })], passes: [model({ hf_repo: 'a/b' })] },
  'details-missing': { fails: [model({ version: undefined })], passes: [model({ name: undefined, displayName: 'Cube' })] },
  'node-io-assumed': { fails: [node({ output: undefined })], passes: [node({ input: undefined, inputs: ['image', 'mesh'] })] },
  'syntax-not-checked': { env: { PATH: '' }, fails: [model()], passes: [meshProcess()] },
  'file-not-read': { fails: [setup(Buffer.alloc(5 * 1024 * 1024 + 1, ' '))], passes: [setup(SETUP)] },
}
