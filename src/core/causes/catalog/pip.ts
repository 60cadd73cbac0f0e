import type { Clues } from '../clues.js'
import { capitalized, rerunSetup, sentences, updateExtension } from './advice.js'
import type { CatalogEntry } from './entry.js'
import { buildWithoutIsolation, mendBuild } from './remedies.js'
import { isBuilding } from './shapes.js'

/** How compilers and linkers start an error: with a place in a source file, a numbered code, or their own name. */
const COMPILER_ERROR =
  /\.(?:cu|cuh|cpp|cc|cxx|c|h|hpp|hip|mm|inl)(?:\(\d+(?:,\d+)?\)|:\d+(?::\d+)?) ?: (?:fatal |catastrophic )?error\b|\berror (?:C|LNK|D|MSB)\d{4}\b|\b(?:clang(?:\+\+)?|g(?:cc|\+\+)|c\+\+|cc1plus|collect2|ld|nvcc|ptxas) {0,4}: (?:fatal )?error\b|\berror: (?:identifier "|no (?:instance|suitable|matching) |namespace ")/

/** DeepSpeed tries to link these whenever it is imported, and does without them. */
const PROBES_FOR_OPTIONS = /\b(?:aio|cufile)\.lib|-l(?:aio|cufile)\b/

function findAnotherWheel(clues: Clues): string {
  const known = clues.package
  const offered = /from versions: (?:.{0,1500}, )?(\d[\w.+]{0,40})\)/.exec(clues.nearby)?.[1]
  const change = offered
    ? `change the pin of ${clues.name('requirement') ?? 'the package'} in the extension's setup.py or requirements.txt to a version that pip lists, such as ${offered}`
    : `${clues.name('requirement')?.replace(/-\d.*\.whl$/, '') ?? 'the package'} may have no build for this Python. Use the one that the extension was made for, commonly 3.11: ${rerunSetup(clues, '--python-exe', 'python3.11')}`
  return sentences(
    `${capitalized(updateExtension(clues))}. If it still fails, ${change}.`,
    known?.remedy,
    known?.alternative,
  )
}

export const PIP_CAUSES: CatalogEntry[] = [
  {
    id: 'pip-hash-mismatch',
    title: 'A downloaded package is damaged',
    example: 'ERROR: THESE PACKAGES DO NOT MATCH THE HASHES FROM THE REQUIREMENTS FILE.',
    explanation:
      "A package's checksum is wrong. Most often a large download was cut short, and pip's cache kept the damaged file.",
    fix: (clues) =>
      `Delete the pip-cache folder in Modly's dependencies folder and run \`python -m pip cache purge\`. Then, on a steady connection, ${rerunSetup(clues)}.`,
    signs: [
      {
        says: [
          '(do|does) not match the (expected |)(hash|hashes)',
          '(hash|checksum) mismatch',
          'hashmismatch',
          'expected sha256',
          'eintegrity',
        ],
      },
      { says: ['wheel * located at * is invalid', 'hashes are required in require hashes mode'] },
    ],
  },
  {
    id: 'credentials-refused',
    title: 'A package index or a repository wants a login',
    example: 'npm error code E401',
    explanation: 'A server refused the download, because it got no login or a wrong one.',
    fix: (clues) =>
      `Check the login for the address that the message names: in PIP_INDEX_URL or pip's configuration, in .npmrc, or among git's credentials. Then ${rerunSetup(clues)}.`,
    signs: [
      {
        says: ['npm (err|error) code (e401|e403)', 'fatal authentication failed for'],
        unless: ['huggingface'],
      },
      {
        says: ['(401|403) client error', 'http error (401|403)'],
        unless: ['rate limit', '(huggingface|hf co)'],
        when: ({ phase }) => phase === 'installing',
        strength: 'likely',
      },
    ],
  },
  {
    id: 'compiler-missing',
    title: 'No compiler for a package that must be built',
    example: 'error: Microsoft Visual C++ 14.0 or greater is required.',
    explanation: ({ name }) =>
      `${name('requirement') ?? 'A package'} has to be compiled here, and a compiler, the CUDA toolkit or another build tool is missing or unsupported.`,
    fix: (clues) =>
      `Install the tool that the message names. Windows: Visual Studio Build Tools with "Desktop development with C++". macOS: \`xcode-select --install\`. Debian or Ubuntu: \`sudo apt install build-essential python3-dev\`. For nvcc, install the CUDA toolkit that matches torch and set CUDA_HOME. Then ${rerunSetup(clues)}.${clues.package?.alternative ? ` ${clues.package.alternative}` : ''}`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'microsoft visual c * is required',
          'unable to find vcvarsall',
          '(not find|not locate|unable to find) * (visual studio|visual c|msvc)',
        ],
      },
      {
        says: [
          '(gcc|g|cc|c|clang|cl|cl exe|nvcc|nvcc exe|hipcc|cmake|ninja|nmake|make) (failed |)(command not found|not found|no such file or directory|is not recognized|was not found)',
        ],
        unless: ['fatal error', 'module'],
      },
      {
        says: [
          '(no such file or directory|command not found) * (gcc|clang|nvcc|hipcc|cmake|ninja)',
          'command (cl|cl exe) failed (none|no such)',
        ],
      },
      {
        says: [
          '(cuda home|rocm home|cuda path) * not (set|found|exist)',
          '(where|which) (cl|c|nvcc) returned non zero',
          'cannot find compiler',
          'no cuda toolset found',
          'cuda compiler (is |was |)not found',
        ],
      },
      {
        says: [
          'no cmake (c|cxx|cuda) compiler could be found',
          'cmake (c|cxx) compiler not set',
          '(cmake|ninja) (must be installed|is required|is not installed)',
          'unknown compiler s',
        ],
      },
      {
        says: [
          '(failed to|can t|cannot|could not) find (a |)(c|rust|working) compiler',
          'no (acceptable |)c compiler',
          'c compiler cannot create executables',
          'linker (cc|link exe) not found',
        ],
      },
      {
        says: [
          'invalid active developer path',
          'no developer tools were found',
          'cannot execute cc1plus',
          '(python|cuda|cuda runtime|cuda runtime api) h no such file',
        ],
      },
      { says: ['unsupported (microsoft visual studio|gnu) version'] },
      { says: ['createprocess failed'], near: ['(cl|nvcc|ninja)'] },
      // What setuptools says on Windows when the program that it starts is not there.
      { says: ['error winerror 2'], when: isBuilding },
      {
        says: ['filenotfounderror * (g|cc|cl|cl exe)'],
        when: ({ line }) => /: '(g\+\+|c\+\+|cc|cl|cl\.exe)'\s*$/.test(line),
      },
      {
        says: [
          '(compiler|nvcc|cuda toolkit|build tools) (is |are |was |)(not found|not installed|missing|required)',
          '(unable to execute|could not find|cannot find) (gcc|g|cc|clang|nvcc|cmake|cl exe|cuda toolkit|the cuda toolkit)',
        ],
        strength: 'likely',
      },
      {
        says: [
          'cannot open include file (python|corecrt|crtdefs|stddef|stdio|io|basetsd|windows|cuda runtime|cuda runtime api) h',
          'cannot open (input |)file (python3|python310|python311|python312|python313|kernel32) lib',
          'cannot find (command git|ptxas)',
        ],
      },
    ],
  },
  {
    id: 'no-matching-wheel',
    title: 'pip has no such package for this machine',
    example: 'ERROR: No matching distribution found for torch==2.5.1',
    explanation: ({ name }) =>
      `No build of ${name('requirement') ?? 'a package'} is published for this Python, system and GPU at the index that was asked.`,
    fix: findAnotherWheel,
    signs: [
      { says: ['not find a version that satisfies'], unless: ['from versions none'] },
      {
        says: [
          'is not a supported wheel on this platform',
          'no wheels with a matching',
          'doesn t have a source distribution or wheel',
        ],
      },
      // pip says the same when it cannot reach the index, so a network warning outranks these.
      {
        says: [
          'not find a version that satisfies',
          'no matching (distribution|version) found',
          'no solution found when resolving',
          'http error 404 while getting * whl',
        ],
        strength: 'likely',
      },
      { says: ['no (compatible|matching|prebuilt|pre built|suitable) (wheel|wheels)'], strength: 'likely' },
    ],
  },
  {
    id: 'build-failed',
    title: 'A package failed to build',
    example: 'ERROR: Failed building wheel for diso',
    explanation: ({ name }) =>
      `${name('requirement') ?? 'A package'} had to be compiled here, and the build failed.`,
    fix: mendBuild,
    signs: [
      {
        says: [
          'command * (cuda utils|triton launcher) * returned non zero',
          'triton runtime tcc * returned non zero',
        ],
        explanation:
          "Triton compiles a small helper when it first runs, and that failed. Most often Python's C headers are missing.",
        fix: ({ line }) =>
          /\.exe\b/.test(line)
            ? "Triton needs the folders include and libs, which Modly's embedded Python lacks. Copy both from a full Python of the same version into the folder that `home` names in the venv's pyvenv.cfg. If it still fails, install the triton-windows that fits torch."
            : "Triton needs a C compiler and Python's headers. On Debian or Ubuntu run `sudo apt install build-essential python3-dev`.",
        strength: 'likely',
      },
      {
        says: ['no module named'],
        when: (clues) => isBuilding(clues) && !clues.line.includes('distutils'),
        explanation: ({ name }) =>
          `${name('requirement') ?? 'A package'} imports ${name('module') ?? 'a module'} while it builds, and pip builds in an empty environment that lacks it, whatever the venv has.`,
        fix: buildWithoutIsolation,
      },
      {
        says: [
          '(fatal|catastrophic) error',
          'error * (cu|cuh|cpp|h|undefined|identifier)',
          '(cu|cuh|cpp|cc|cxx|c|h|hpp|hip|mm|inl|obj|link|cl|clang|gcc|g|collect2|ld|nvcc|ptxas) * error',
        ],
        when: ({ line }) => COMPILER_ERROR.test(line) && !PROBES_FOR_OPTIONS.test(line),
        strength: 'likely',
      },
      {
        says: [
          'error building extension',
          'cmake (error|configuration failed|build failed)',
          'nvcc fatal',
          'ld cannot find',
          'undefined reference to',
          'detected in the compilation of',
        ],
        unless: ['(laio|lcufile|libcufile)'],
        strength: 'likely',
      },
      {
        says: [
          'failed (building|to build) (installable |)(wheel|wheels)',
          'could not build wheels',
          'error compiling objects for extension',
          'metadata generation failed',
          'build backend returned an error',
          'building pytorch extensions * is not supported',
        ],
        strength: 'symptom',
      },
      {
        says: [
          '(wheel|metadata|egg info) * did not run successfully',
          'ninja build stopped',
          'invalid command bdist wheel',
          'subprocess exited with error',
          'building (wheel|editable) for * error',
          'command ninja v returned non zero',
          'error command * failed with exit',
        ],
        strength: 'symptom',
      },
      {
        says: ['failed * (o|obj)'],
        when: ({ line }) => /\bFAILED: .*\.(?:o|obj)\s*$/.test(line),
        strength: 'symptom',
      },
      {
        says: ['compilation terminated', 'command * (gcc|clang|tcc|cl exe|nvcc|cmake) * returned non zero'],
        strength: 'symptom',
      },
    ],
  },
]
