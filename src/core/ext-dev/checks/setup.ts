import { type Extension, isScriptProcess } from '../extension.js'
import { type Finding, found, lineAt } from '../findings.js'
import type { PythonSource } from '../python-source.js'

const MAKES_VENV =
  /["'\s](-m|uv)["',\s]+(venv|virtualenv)\b|\bvenv\.(create|EnvBuilder)\b|\bfrom\s+venv\s+import\b|\bvirtualenv\b/
const RUNS_PIP = /\bpip3?(\.exe)?["',\s]+install\b/
/** `python_exe` is the key under which Modly passes its own Python, and `sys.executable` is that Python too. */
const MODLYS_PIP =
  /(\bsys\.executable|\[["']python_exe["']\]|\bpython_exe)\)?\s*,\s*["']-m["']\s*,\s*["']pip["']\s*,\s*["']install["']/
/** A variable or parameter of that name may well hold the venv's Python instead. */
const REUSES_NAME = /\bpython_exe\s*=[^\n]{0,200}venv|\bdef (?!setup\b|main\b)\w+\([^)]{0,400}\bpython_exe\b/
const OTHER_VENV_NAME = /["'](\.venv|\.?env|venv\d+|virtualenv)["'](?!\s*[:\]])/
/** "venv" as a folder's name, and not as the module after -m. */
const VENV_FOLDER = /(?<!-m["'],\s{0,40})["'/\\]venv["'/\\]/

function firstMatch(sources: Map<string, PythonSource>, pattern: RegExp) {
  for (const [file, { text }] of sources) {
    const match = pattern.exec(text)
    if (match) return { place: { file, line: lineAt(text, match.index) }, capture: match[1] ?? '' }
  }
  return undefined
}

function* checkSetupScript(sources: Map<string, PythonSource>): Iterable<Finding> {
  const makesVenv = firstMatch(sources, MAKES_VENV)
  const namesVenv = firstMatch(sources, VENV_FOLDER)
  const otherName = firstMatch(sources, OTHER_VENV_NAME)
  const hasVenv = makesVenv ?? namesVenv
  if (!hasVenv) yield found('setup-no-venv', { file: 'setup.py' }, {})
  if (makesVenv && otherName && !namesVenv)
    yield found('setup-venv-misnamed', otherName.place, { name: `"${otherName.capture}"` })

  const pip = firstMatch(sources, hasVenv ? MODLYS_PIP : RUNS_PIP)
  if (pip && !(pip.capture === 'python_exe' && firstMatch(sources, REUSES_NAME))) {
    yield found('setup-installs-into-modly', pip.place, {})
  }
}

export function* checkSetup(extension: Extension): Iterable<Finding> {
  const { manifest, names, setupSources } = extension
  if (!names.includes('setup.py')) {
    if (manifest.setup) yield found('setup-file-missing', ['setup'], {})
    if (names.includes('requirements.txt'))
      yield found('requirements-not-installed', { file: 'requirements.txt' }, {})
  } else if (isScriptProcess(extension)) {
    yield found('setup-never-runs', { file: 'setup.py' }, {})
  } else if (setupSources.size > 0) {
    yield* checkSetupScript(setupSources)
  }
}
