import { rerunSetup, theExtension, updateExtension } from './advice.js'
import type { CatalogEntry, Surroundings } from './entry.js'

/** pip lists the versions that it skipped for any package, so the list counts only if it has the wanted one. */
function skippedTheWantedVersion({ line, nearby, name }: Surroundings): boolean {
  const wanted = name('requirement')?.split('==')[1]
  return wanted === undefined || nearby.includes('from versions: none') || line.includes(` ${wanted} `)
}

export const PYTHON_CAUSES: CatalogEntry[] = [
  {
    id: 'bundled-python-missing',
    title: "Modly's own Python is missing",
    example: 'Error: Bundled Python runtime not found.',
    explanation:
      'The app cannot find the Python that ships with it. The download was incomplete, the build lacks it, or an antivirus removed it.',
    fix: "Download the latest Modly release and install it again. On Windows, also look in the antivirus's quarantine. In a source checkout, install Python 3.11.",
    signs: [
      {
        says: [
          '(bundled|embedded) python * (not found|missing|does not exist)',
          'python runtime (not found|is missing)',
        ],
      },
      {
        says: [
          '(not find|not locate|missing|no) (the |)(bundled|embedded) python',
          'python 3 not found on your system',
        ],
      },
      {
        says: [
          'python embed (bin python3|bin python|python exe) (enoent|no such file|not found|is missing|does not exist)',
        ],
      },
      {
        says: [
          '(enoent|no such file|not found|cannot find) * python embed (bin python3|bin python|python exe)',
        ],
      },
      {
        says: [
          'expected * resources python embed',
          'python embed (folder |directory |)(is |)(missing|not found)',
        ],
      },
    ],
  },
  {
    id: 'venv-broken',
    title: 'A Python environment is missing, broken or half made',
    example: '[triposg/generate] venv not found at extensions/triposg/venv/bin/python.',
    explanation: (name) =>
      `The Python environment of ${theExtension(name)} was never finished, or points at a Python that is gone. On Linux that is often the AppImage's temporary mount.`,
    fix: (name) =>
      `Delete the extension's venv folder if it is there, then ${rerunSetup(name)}. \`modly doctor\` lists every broken environment, Modly's own included, and any marker that an install left behind.`,
    signs: [
      {
        says: [
          '(venv|virtualenv|virtual environment) (was |is |)(not found|missing|broken|corrupt|corrupted|does not exist)',
          'extension needs setup',
        ],
      },
      {
        says: [
          '(home|executable) tmp mount',
          'tmp mount * (python|python3|python3 11) (no such file|not found|enoent)',
          'no python at',
          'did not find executable at',
        ],
      },
      {
        says: [
          '(no|failed to locate|cannot find) pyvenv cfg',
          'bad interpreter',
          'fatal error in launcher',
          'unable to create process using',
        ],
      },
      {
        says: [
          'no module named (encodings|pip|ensurepip|venv)',
          'init fs encoding',
          'could not find platform independent libraries',
          'failed to import encodings',
        ],
      },
      {
        says: [
          'ensurepip is not available',
          'ensurepip * returned non zero',
          'virtual environment was not created',
          'm venv exited with code',
        ],
      },
      {
        says: [
          'venv (bin python|bin python3|bin pip|scripts python exe|scripts pip exe) (enoent|no such file|not found|does not exist|is not recognized)',
        ],
      },
      {
        says: [
          '(enoent|no such file|cannot find|symbolic link) * venv (bin python|bin python3|bin pip|scripts python exe|scripts pip exe)',
        ],
      },
      { says: ['error while loading shared libraries libpython3', 'library not loaded * libpython3'] },
      {
        says: ['incomplete installation', 'install has not completed', 'interrupted runtime registration'],
        strength: 'likely',
      },
      { says: ['library not loaded * (executable path python|python framework)'] },
      {
        says: [
          'pyvenv cfg * (points|missing|not found|invalid)',
          'dangling * (venv|python)',
          'broken (venv|virtual environment)',
        ],
      },
    ],
  },
  {
    id: 'python-version',
    title: 'The wrong version of Python',
    example: "ERROR: Package 'moss' requires a different Python: 3.11.9 not in '>=3.12'",
    explanation: (name) =>
      `${name('requirement') ?? 'The extension or one of its packages'} needs another version of Python than the one that ran it. Modly ships Python 3.11.`,
    fix: (name) =>
      `Install the version that the message names, then run \`modly ext setup --stage-path "${name('folder') ?? '<extension folder>'}" --python-exe <that python> --allow-third-party\`.`,
    isHarmlessAsWarning: true,
    signs: [
      {
        says: [
          'requires a different python',
          'unsupported python',
          'python version mismatch',
          'cannot install on python version',
        ],
      },
      { says: ['versions that require a different python'], when: skippedTheWantedVersion },
      {
        says: ['(requires|needs|require|supports) (only |exactly |at least |)(python|cpython) (version |)3'],
        unless: ['ignored the following', '(ok|satisfied)'],
        when: ({ line }) => !/requires-python/i.test(line),
      },
      {
        says: [
          '(python|cpython) (version |)3 * (is required|is not supported|is unsupported|is too old|is too new|does not satisfy)',
        ],
      },
      {
        says: [
          '(python|cpython) (version |)3 * (or later|or newer|or higher|or above) required',
          'python interpreter version * is newer than',
        ],
      },
      {
        says: [
          'no module named (distutils|imp|tomllib|cgi|audioop|imghdr)',
          'has no attribute impimporter',
          'bad magic number',
        ],
      },
      {
        says: ['cannot import name * from (typing|collections|enum|datetime)'],
        unless: ['typing extensions'],
      },
      {
        says: [
          'unsupported operand type s for type and (nonetype|type)',
          'type object is not subscriptable',
          'doesn t have * wheel * python (version|abi) tag',
        ],
      },
      { says: ['no suitable python', 'longintrepr h', 'requested python version * not installed'] },
    ],
  },
  {
    id: 'windows-encoding',
    title: 'Text in the wrong encoding',
    example: "UnicodeEncodeError: 'charmap' codec can't encode character '\\u2713'",
    explanation:
      "Python used the system's legacy code page instead of UTF-8, and met a character that it lacks. This can also leave a run hanging.",
    fix: 'On Windows run `setx PYTHONUTF8 1`, then restart Modly; elsewhere export PYTHONUTF8=1. `modly backend start` sets it for you. Newer Modly releases mend this.',
    signs: [
      {
        says: [
          'unicodeencodeerror',
          'codec can t (encode|decode)',
          'illegal multibyte sequence',
          'character maps to undefined',
        ],
        unless: ['utf 8 codec'],
      },
      { says: ['unicodedecodeerror'], strength: 'likely' },
    ],
  },
  {
    id: 'pip-hash-mismatch',
    title: 'A downloaded package is damaged',
    example: 'ERROR: THESE PACKAGES DO NOT MATCH THE HASHES FROM THE REQUIREMENTS FILE.',
    explanation:
      "A package's checksum is wrong. Most often a large download was cut short, and pip's cache kept the damaged file.",
    fix: (name) =>
      `Delete the pip-cache folder in Modly's dependencies folder and run \`python -m pip cache purge\`. Then, on a steady connection, ${rerunSetup(name)}.`,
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
    id: 'compiler-missing',
    title: 'No compiler for a package that must be built',
    example: 'error: Microsoft Visual C++ 14.0 or greater is required.',
    explanation: (name) =>
      `${name('requirement') ?? 'A package'} has to be compiled here, and a compiler, the CUDA toolkit or another build tool is missing or unsupported.`,
    fix: (name) =>
      `Install the tool that the message names. Windows: Visual Studio Build Tools with "Desktop development with C++". macOS: \`xcode-select --install\`. Debian or Ubuntu: \`sudo apt install build-essential python3-dev\`. For nvcc, install the CUDA toolkit that matches torch and set CUDA_HOME. Then ${rerunSetup(name)}.`,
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
    ],
  },
  {
    id: 'no-matching-wheel',
    title: 'pip has no such package for this machine',
    example: 'ERROR: No matching distribution found for torch==2.5.1',
    explanation: (name) =>
      `No build of ${name('requirement') ?? 'a package'} is published for this Python, system and GPU at the index that was asked.`,
    fix: (name) =>
      `Update with ${updateExtension(name)}. If it still fails, change the pin of ${name('requirement') ?? 'the package'} in the extension's setup.py to a version that pip lists, or use Python 3.11 with --python-exe.`,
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
    explanation: (name) =>
      `pip tried to compile ${name('requirement') ?? 'a package'} and the build failed. The reason is in the lines above this one.`,
    fix: (name) =>
      `Pass the setup's whole output to \`modly diagnose\`. Check that a C++ compiler and the CUDA toolkit that matches torch are installed, then ${rerunSetup(name)}.`,
    signs: [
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
          'error command * failed with exit',
        ],
        strength: 'symptom',
      },
    ],
  },
]
