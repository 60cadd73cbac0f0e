import type { Clues } from '../clues.js'
import { below, capitalized, rerunSetup, theExtension } from './advice.js'
import type { CatalogEntry } from './entry.js'

/** pip lists the versions that it skipped for any package, so the list counts only if it has the wanted one. */
function skippedTheWantedVersion({ line, nearby, name }: Clues): boolean {
  const wanted = name('requirement')?.split('==')[1]
  return wanted === undefined || nearby.includes('from versions: none') || line.includes(` ${wanted} `)
}

/** Modly imports an extension itself only if it has no venv, and then not even the extension's own modules are found. */
function ranWithoutVenv(clues: Clues): boolean {
  const { extension } = clues
  if (extension)
    return (
      extension.hasSetupScript &&
      !extension.python &&
      clues.phase !== 'installing' &&
      clues.phase !== 'building'
    )
  return clues.line.includes('ERROR loading extension') && !clues.named
}

function useAnotherPython(clues: Clues): string {
  const wanted =
    /(?:not in '[>=~]=|(?:requires|needs) Python )(3\.\d{1,2})\b/i.exec(clues.line)?.[1] ?? '3.11'
  return `Install Python ${wanted}, or the version that the message names. Then ${rerunSetup(clues, '--python-exe', `python${wanted}`)}; on Windows give the path of its python.exe.`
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
    explanation: (clues) =>
      `The Python environment of ${theExtension(clues)} was never finished, or points at a Python that is gone. On Linux that is often the AppImage's temporary mount.`,
    fix: (clues) =>
      `Delete ${clues.name('folder') ? below(clues.name('folder') ?? '', 'venv') : "the extension's venv folder"} if it is there, then ${rerunSetup(clues)}. \`modly doctor\` lists every broken environment, Modly's own included, and any marker that an install left behind.`,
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
          'error externally managed environment',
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
      {
        says: ['no module named'],
        when: ranWithoutVenv,
        explanation: (clues) =>
          `${capitalized(theExtension(clues))} has no venv, so Modly ran it in its own Python, which lacks ${clues.name('module') ?? 'a module'}. Its setup did not run or did not finish.`,
        fix: (clues) => `${capitalized(rerunSetup(clues))}. Then run \`modly ext reload\`.`,
      },
    ],
  },
  {
    id: 'python-version',
    title: 'The wrong version of Python',
    example: "ERROR: Package 'moss' requires a different Python: 3.11.9 not in '>=3.12'",
    explanation: ({ name }) =>
      `${name('requirement') ?? 'The extension or one of its packages'} needs another version of Python than the one that ran it. Modly ships Python 3.11.`,
    fix: useAnotherPython,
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
          'mutable default * use default factory',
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
]
