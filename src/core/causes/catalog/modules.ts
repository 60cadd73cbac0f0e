import type { Clues } from '../clues.js'
import { findPackage } from '../packages/lookup.js'
import { sentences } from './advice.js'
import type { CatalogEntry } from './entry.js'
import {
  alignVersions,
  findMismatch,
  installedVersions,
  installModule,
  provideCompiledModule,
} from './remedies.js'
import { followsFailedImport, WRONG_CALL } from './shapes.js'

const WANTS_VERSION = /(?:requires|needs|upgrade|version of) \W?([\w-]{2,40})\W{1,5}(?:\d|version|to )/i
/** They change their interfaces often, and call each other's private parts. */
const FAST_MOVING = [
  'transformers',
  'diffusers',
  'peft',
  'accelerate',
  'gradio',
  'huggingface-hub',
  'pydantic',
]

const namesLibrary = ({ named }: Clues) => named?.kind === 'library'
const namesCompiled = ({ named }: Clues) => named?.kind === 'compiled'
const namesForeignCode = (clues: Clues) => namesLibrary(clues) || namesCompiled(clues)
/** Python names the first part of a dotted name that it cannot find, so the library itself is there. */
const lacksSubmodule = (clues: Clues) =>
  namesLibrary(clues) &&
  Boolean(clues.name('module')?.includes('.')) &&
  !clues.line.includes('is not a package')
/** xformers prints a whole traceback about Triton, and then works without it. */
const isNeeded = ({ nearby, line }: Clues) =>
  !(/'triton['.]/.test(line) && nearby.includes('will not be enabled'))

function explainMismatch(clues: Clues): string {
  const { known } = findMismatch(clues)
  const library = known?.distribution ?? clues.named?.module ?? clues.raiser?.module
  return sentences(
    `${library ?? 'A library'} is newer or older than the code that uses it expects.`,
    installedVersions(clues, library, known?.isCompiled && 'torch'),
  )
}

export const MODULE_CAUSES: CatalogEntry[] = [
  {
    id: 'dependency-version-mismatch',
    title: 'Two libraries do not fit together',
    example: "ImportError: cannot import name 'cached_download' from 'huggingface_hub'",
    explanation: explainMismatch,
    fix: alignVersions,
    isHarmlessAsWarning: true,
    signs: [
      { says: ['module * has no attribute'], unless: ['partially initialized'], when: namesLibrary },
      { says: ['object * has no attribute', ...WRONG_CALL], unless: ['nonetype'], when: namesForeignCode },
      // A module that holds the Python side of a compiled package has changed, whereas its compiled core is half there.
      {
        says: ['module * has no attribute'],
        when: (clues) => namesCompiled(clues) && /module '\w+\.[a-z]/.test(clues.line),
      },
      { says: ['no module named'], when: lacksSubmodule },
      {
        says: ['cannot import name'],
        unless: ['circular import', 'name (c|ext|cuda) from', 'unknown location'],
        when: ({ named }) => named?.kind !== 'extension',
      },
      { says: ['cannot import name * unknown location'], when: namesLibrary },
      { says: ['(from pretrained|load) got an unexpected keyword argument'] },
      {
        says: WRONG_CALL,
        when: ({ raiser }) => raiser?.known !== undefined && raiser.known.distribution !== 'torch',
      },
      {
        says: ['(attributeerror|typeerror)'],
        unless: ['nonetype'],
        when: ({ raiser }) => FAST_MOVING.includes(raiser?.known?.distribution ?? ''),
        strength: 'likely',
      },
      {
        says: ['(too many|not enough) values to unpack', 'incompatible function arguments'],
        when: (clues) =>
          clues.raiser?.kind === 'compiled' || /attention|attn|render/.test(clues.frames[0]?.file ?? ''),
        strength: 'likely',
      },
      {
        says: ['got an unexpected keyword argument'],
        when: ({ raiser }) => raiser?.kind !== 'extension',
        strength: 'likely',
      },
      {
        says: ['attributeerror module * has no attribute'],
        unless: ['module extensions'],
        when: (clues) => !clues.named && clues.raiser?.kind === 'library',
        strength: 'likely',
      },
      {
        says: [
          'undefined symbol',
          'symbol not found',
          'entry point not found',
          'generic type * already registered',
        ],
        unless: ['ld'],
      },
      {
        says: [
          'numpy (dtype|ndarray|ufunc) size changed',
          'compiled using numpy * cannot be run',
          'compiled against (api|abi) version',
          'numpy core (multiarray|umath) failed to import',
          'numpy is not available',
          'array api not found',
          '(was removed|removed from the ndarray class) in (the |)numpy',
          'ndarray object has no attribute (ptp|itemset|newbyteorder)',
          'expected np ndarray got numpy ndarray',
          'needs numpy * or less',
        ],
      },
      {
        says: [
          'operator torchvision * does not exist',
          'compiled with different cuda',
          'detected cuda version * mismatches',
          'cudnn version incompatibility',
          'xformers wasn t (build|built) with cuda support',
          'couldn t load custom c ops',
          'runtimeerror unknown layout',
          'is not a module in diffusers pipelines',
        ],
      },
      { says: ['resolutionimpossible', 'have conflicting dependencies', 'eresolve'] },
      {
        says: [
          'is required for a normal functioning of this module',
          'transformers does not recognize this architecture',
          'versionconflict',
          'is installed but * is required',
          'require users to upgrade torch',
          'weights only load failed',
          '(glibc|glibcxx|cxxabi) * not found',
        ],
      },
      {
        says: ['(importerror|runtimeerror|valueerror) * (requires|needs|upgrade|version of)'],
        when: ({ line }) => findPackage(WANTS_VERSION.exec(line)?.[1] ?? '') !== undefined,
      },
      { says: ['but you have * which is incompatible'], strength: 'likely' },
      {
        says: [
          '(importerror|runtimeerror|valueerror|versionerror) * (version mismatch|incompatible version|is incompatible with|not compatible with|was built for|binary incompatibility)',
        ],
        strength: 'likely',
      },
      {
        says: [
          'argument of type bool is not iterable',
          'unable to generate pydantic core schema',
          'cannot be called on meta tensors',
          'cannot copy out of meta tensor',
          'infer schema func * unsupported type',
          'omp error 15',
        ],
        strength: 'likely',
      },
      {
        says: [
          'could not import module * requirements defined correctly',
          'could not run torchvision * backend',
        ],
      },
      // xformers lists its reasons below, and one of them may be the card.
      { says: ['no operator found for memory efficient attention'], strength: 'symptom' },
    ],
  },
  {
    id: 'missing-native-module',
    title: 'A compiled module is missing or cannot load',
    example: "ModuleNotFoundError: No module named 'nvdiffrast'",
    explanation: (clues) =>
      sentences(
        `${clues.named?.module ?? clues.name('module') ?? 'A module'} is compiled code. It was not built or installed for this Python, torch and GPU, or a system library that it needs is absent.`,
        installedVersions(clues, clues.package?.distribution, 'torch'),
      ),
    fix: provideCompiledModule,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: ['no module named', 'no package metadata was found for'],
        when: (clues) => namesCompiled(clues) && isNeeded(clues),
      },
      // Python takes the folder of its sources for the module, or the build left the GPU's part out.
      {
        says: ['has no attribute', 'cannot import name', 'name * is not defined'],
        when: namesCompiled,
      },
      { says: ['name * is not defined'], when: followsFailedImport, strength: 'likely' },
      {
        says: [
          'opnamespace * has no attribute',
          'no such operator',
          'does not define module export function',
        ],
      },
      { says: ['could not run * with arguments from the cuda backend'], unless: ['(aten|torchvision)'] },
      // Whatever its words, a compiled package that fails to import is not usable as it was built.
      {
        says: ['importerror'],
        when: (clues) => clues.raiser?.kind === 'compiled' || clues.package?.isCompiled === true,
        strength: 'likely',
      },
      {
        says: [
          '(please install|is not installed|is not available|failed to import|could not import|cannot import)',
        ],
        when: (clues) =>
          /Error\b/.test(clues.line) && clues.package?.isCompiled === true && !clues.raiser?.known,
        strength: 'likely',
      },
      {
        says: [
          'dll load failed',
          'cannot open shared object file',
          'library not loaded',
          'winerror (126|127|1114)',
          'dll or one of its dependencies',
          'could not find module * or one of its dependencies',
          'dlopen * (no such file|image not found|incompatible architecture)',
          'invalid elf header',
          'err dlopen failed',
          'could not load the sharp module',
          'failed to load pytorch c extensions',
          'cannot import name (c|ext|cuda) from',
        ],
        // onnxruntime prints this for a GPU provider, and then uses the CPU.
        unless: ['onnxruntime providers', 'dso loader'],
      },
      // Without the system's OpenGL, pymeshlab loads none of its plugins, and so knows no format at all.
      {
        says: ['unknown format for (load|save) (ply|obj|stl)'],
        explanation:
          'pymeshlab could not load its plugins, which need a system library or a path of plain letters.',
        fix: 'On Debian or Ubuntu run `sudo apt install libopengl0 libgl1`. On Windows, move the extensions folder to a path of ASCII letters.',
      },
      // Programs say this and go on, so it counts only if they then crash.
      {
        says: ['please install', '(is|are) not installed'],
        when: (clues) =>
          clues.package?.isCompiled === true && !clues.package.alternative && clues.precedes(/^Traceback/),
        strength: 'symptom',
      },
    ],
  },
  {
    id: 'missing-module',
    title: 'A module is not installed',
    example: "ModuleNotFoundError: No module named 'einops'",
    explanation: ({ name }) =>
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
        when: (clues) => isNeeded(clues) && !/named '[A-Za-z]:\\/.test(clues.line),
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
]
