import type { NameLookup } from '../names.js'
import { rerunSetup, theExtension, updateExtension } from './advice.js'
import type { CatalogEntry, Surroundings } from './entry.js'

/** Modules that are compiled for one Python, torch and CUDA, and that a plain `pip install` does not provide. */
const COMPILED =
  /^(cumesh|cubvh|nvdiffr|pytorch3d|kaolin|spconv|cumm|torchsparse|flash_attn|xformers|triton|sageattention|flex_gemm|o_voxel|diso$|torchmcubes|texture_baker|uv_unwrapper|mesh_(inpaint_)?processor|diffoctreerast|simple_knn|gsplat|tinycudann|vox2seq|natten|minkowski|pointnet2|pointops|chamfer|fused_|warpconvnet|torch_cuda|cupy|pycuda|bitsandbytes_cuda|torch_(scatter|cluster|sparse))|rasteri[sz]|(^|[._])(c|cuda|cpp|cython|ext|kernels?|native|pybind\w*)$|^(cuda|cu[a-z]+)_/i

const PACKAGE_OF: Record<string, string> = {
  PIL: 'Pillow',
  cv2: 'opencv-python',
  mcubes: 'PyMCubes',
  multipart: 'python-multipart',
  pkg_resources: 'setuptools',
  skimage: 'scikit-image',
  sklearn: 'scikit-learn',
  yaml: 'PyYAML',
}

const BACKEND_MODULES = ['uvicorn', 'fastapi', 'starlette', 'multipart']
const LIBRARIES =
  '(torch|torchvision|torchaudio|tensorflow|jax|open3d|rembg|tokenizers|protobuf|numpy|scipy|transformers|diffusers|huggingface hub|accelerate|peft|trimesh|pymeshlab|pil|cv2|pydantic|onnxruntime|xformers|triton|timm|kornia|safetensors|pkgutil)'
const WANTS_VERSION = new RegExp(
  `(requires|needs|upgrade|version of) \\W?${LIBRARIES}\\W{1,5}(\\d|version|to )`,
  'i',
)

const topModule = (name: NameLookup) => name('module')?.split('.')[0]
const isLibrary = (file: string) => /(site|dist)-packages|[\\/]lib[\\/]python|<frozen /i.test(file)
const isOwnCode = ({ raisedIn }: Surroundings) => raisedIn !== undefined && !isLibrary(raisedIn)
const isAboutOwnModule = ({ line }: Surroundings) => /extensions[\\/]/.test(line) && !isLibrary(line)
/** xformers prints a whole traceback about Triton, and then works without it. */
const isNeeded = ({ nearby, line }: Surroundings) =>
  !(/'triton['.]/.test(line) && nearby.includes('will not be enabled'))

function installModule(name: NameLookup): string {
  const module = topModule(name) ?? '<module>'
  if (BACKEND_MODULES.includes(module)) {
    return `Modly's own Python lacks ${module}. Open the app so that it finishes its setup, or in a checkout run \`python -m pip install -r api/requirements.txt\`. If another Python has them, give it to \`modly backend start\` as --python-exe.`
  }
  return `Run the setup of ${theExtension(name)} again: ${rerunSetup(name)}. If ${module} is still missing, install ${PACKAGE_OF[module] ?? module} with the pip of the extension's venv (npm for a JavaScript extension).`
}

export const MODULE_CAUSES: CatalogEntry[] = [
  {
    id: 'dependency-version-mismatch',
    title: 'Two libraries do not fit together',
    example: "ImportError: cannot import name 'cached_download' from 'huggingface_hub'",
    explanation: (name) =>
      `A library${name('module') ? ` (${topModule(name) ?? ''})` : ''} is newer or older than the code that uses it expects.`,
    fix: (name) =>
      `Update with ${updateExtension(name)}, which may pin versions that fit. Otherwise ${rerunSetup(name)}. \`python -m pip check\` in the extension's venv lists the conflicts.`,
    isHarmlessAsWarning: true,
    signs: [
      { says: [`module ${LIBRARIES} * has no attribute`, 'opnamespace * has no attribute'] },
      {
        says: ['cannot import name'],
        unless: ['circular import', 'name (c|ext|cuda) from'],
        when: (found) => !isAboutOwnModule(found),
      },
      {
        says: [
          'no module named (numpy core|torchvision transforms|torch six|diffusers models|transformers models)',
        ],
      },
      {
        says: ['undefined symbol', 'symbol not found', 'entry point not found'],
      },
      {
        says: [
          'numpy (dtype|ndarray|ufunc) size changed',
          'compiled using numpy * cannot be run',
          'compiled against (api|abi) version',
        ],
      },
      {
        says: [
          'numpy core multiarray failed to import',
          'numpy is not available',
          'array api not found',
          'was removed in the numpy',
        ],
      },
      {
        says: [
          'operator torchvision * does not exist',
          'compiled with different cuda',
          'detected cuda version * mismatches',
          'cudnn version incompatibility',
          'xformers wasn t (build|built) with cuda support',
        ],
      },
      { says: ['resolutionimpossible', 'have conflicting dependencies', 'eresolve'] },
      {
        says: [
          'is required for a normal functioning of this module',
          'transformers does not recognize this architecture',
          'versionconflict',
        ],
      },
      {
        says: [
          'require users to upgrade torch',
          'weights only load failed',
          '(glibc|glibcxx|cxxabi) * not found',
        ],
      },
      {
        says: ['(importerror|runtimeerror|valueerror) * (requires|needs|upgrade|version of)'],
        when: ({ line }) => WANTS_VERSION.test(line),
      },
      {
        says: ['(hf hub download|snapshot download|from pretrained|load) got an unexpected keyword argument'],
      },
      { says: ['got an unexpected keyword argument'], when: (found) => !isOwnCode(found) },
      {
        says: ['attributeerror module * has no attribute'],
        when: (found) => !isOwnCode(found),
        strength: 'likely',
      },
      { says: ['but you have * which is incompatible'], strength: 'likely' },
      {
        says: [
          '(importerror|runtimeerror|valueerror|versionerror) * (version mismatch|incompatible version|is incompatible with|not compatible with|was built for|binary incompatibility)',
        ],
        strength: 'likely',
      },
      {
        says: ['attributeerror * object has no attribute'],
        when: ({ raisedIn }) =>
          /site-packages[\\/](transformers|diffusers|peft|accelerate)/.test(raisedIn ?? ''),
      },
    ],
  },
  {
    id: 'missing-native-module',
    title: 'A compiled module is missing or cannot load',
    example: "ModuleNotFoundError: No module named 'nvdiffrast'",
    explanation: (name) =>
      `${name('module') ?? 'A module'} is compiled code. It was not built or installed for this Python, torch and GPU, or a system library that it needs is absent.`,
    fix: (name) =>
      `Install what ${name('module') ?? 'it'} needs (to build it, a C++ compiler and the CUDA toolkit that matches torch; to load it, the Visual C++ Redistributable on Windows or the named library on Linux). Then ${rerunSetup(name)}, and read its output: a setup can skip a failed build and still succeed.`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: ['no module named'],
        when: (found) => COMPILED.test(found.name('module') ?? '') && isNeeded(found),
      },
      {
        says: [
          'dll load failed',
          'cannot open shared object file',
          'library not loaded',
          'winerror 126',
          'dll or one of its dependencies',
        ],
      },
      {
        says: [
          'could not find module * or one of its dependencies',
          'dlopen * (no such file|image not found|incompatible architecture)',
        ],
      },
      {
        says: [
          'invalid elf header',
          'err dlopen failed',
          'could not load the sharp module',
          'failed to load pytorch c extensions',
          'winerror 1114',
        ],
      },
      { says: ['cannot import name (c|ext|cuda) from'] },
    ],
  },
  {
    id: 'missing-module',
    title: 'A module is not installed',
    example: "ModuleNotFoundError: No module named 'einops'",
    explanation: (name) =>
      `${name('module') ?? 'A module'} is not installed where the code runs. Usually a setup did not run or did not finish.`,
    fix: installModule,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'no module named',
          'modulenotfounderror',
          'cannot find (module|package)',
          'err module not found',
          'no package metadata was found for',
        ],
        when: isNeeded,
      },
      {
        says: [
          'requires the * but it was not found in your environment',
          'packages that were not found in your environment',
          'requires python multipart',
        ],
      },
      {
        says: ['importerror * (is not installed|pip install|please install)', 'pymeshlab is unavailable'],
        strength: 'likely',
      },
    ],
  },
  {
    id: 'extension-code-bug',
    title: "A bug in the extension's code",
    example: "NameError: name 'device' is not defined",
    explanation: (name) => `The code of ${theExtension(name)} has a mistake. Nothing points at your machine.`,
    fix: (name) =>
      `Update it with ${updateExtension(name)}, or go back with \`modly ext rollback ${name('extension') ?? '<id>'}\`. If that does not help, send the traceback to its author.`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          '(unboundlocalerror|nameerror|syntaxerror|indentationerror|taberror|referenceerror)',
          'most likely due to a circular import',
        ],
      },
      {
        says: [
          'cannot access local variable',
          'referenced before assignment',
          'error * name * is not defined',
          'invalid syntax',
        ],
      },
      {
        says: [
          'can t instantiate abstract class',
          'must export a function',
          'module extensions * has no attribute',
        ],
      },
      {
        says: [
          '(typeerror|attributeerror|keyerror|indexerror|zerodivisionerror|recursionerror|assertionerror|notimplementederror)',
          'valueerror (invalid literal|could not convert string)',
        ],
        when: isOwnCode,
      },
      {
        says: [
          '(typeerror|attributeerror|keyerror|indexerror|zerodivisionerror|recursionerror)',
          'object (has no attribute|is not callable|is not subscriptable|is not iterable)',
          'expected all tensors to be on the same device',
        ],
        strength: 'likely',
      },
      { says: ['error loading extension', 'failed to load generator class'], strength: 'symptom' },
      { says: ['cannot import name'], when: isAboutOwnModule },
      {
        says: [
          'attempted relative import',
          'missing * required positional argument',
          'positional arguments but * given',
          '(too many|not enough) values to unpack',
        ],
        strength: 'likely',
      },
    ],
  },
]
