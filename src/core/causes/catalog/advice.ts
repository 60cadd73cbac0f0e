/*
 * The pieces that fixes are made of. Each gives a command with its arguments filled in,
 * or words without a command where an argument is not known. None gives a placeholder.
 */
import { spellForShell } from '../../base/hint.js'
import type { Clues } from '../clues.js'
import { commandFor } from '../shell.js'

export const isWindowsPath = (path: string) => /^[A-Za-z]:[\\/]/.test(path)

/** A command between backticks, quoted for the user's shell. */
export function command({ facts }: Clues, ...words: string[]): string {
  return `\`${commandFor(facts.shell ?? (words.some(isWindowsPath) ? 'powershell' : 'posix'), words)}\``
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1)
}

/** The sentences that apply, as one text. */
export function sentences(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ')
}

/** A path below a folder that may be another system's. */
export function below(folder: string, ...names: string[]): string {
  return [folder, ...names].join(isWindowsPath(folder) ? '\\' : '/')
}

/** `the extension triposg`, or `the extension` where it is not known. */
export function theExtension({ name }: Clues): string {
  return `the extension ${name('extension') ?? ''}`.trim()
}

export function rerunSetup(clues: Clues, ...flags: string[]): string {
  const folder = clues.name('folder')
  const words = ['modly', 'ext', 'setup', '--stage-path', folder ?? '', ...flags, '--allow-third-party']
  if (flags.length > 0) {
    return `run ${folder ? command(clues, ...words) : `\`modly ext setup\` on the extension's folder with ${flags.join(' ')}`}`
  }
  const setup = folder ? command(clues, ...words) : "`modly ext setup` on the extension's folder"
  return `run ${setup} (or click Repair on Modly's Models page)`
}

export function updateExtension(clues: Clues): string {
  const id = clues.name('extension')
  return id
    ? `run ${command(clues, 'modly', 'ext', 'update', id, '--allow-third-party')}`
    : 'look for a newer version with `modly ext update --check`'
}

export function downloadWeights(clues: Clues): string {
  const id = clues.name('model')
  return `run ${id ? command(clues, 'modly', 'model', 'download', id) : '`modly model download` with the id that `modly model list` gives'}`
}

/** The command that lists a model's params. */
export function listParams(clues: Clues): string {
  const modelId = clues.name('model')
  if (!modelId) return '`modly model params`'
  const call = { command: 'model params', args: { modelId } }
  clues.calls.push(call)
  return spellForShell(call)
}

function venvPython({ extension, name }: Clues): string | undefined {
  if (extension) return extension.python
  const folder = name('folder')
  const venv = folder ? below(folder, 'venv') : name('venv')
  return venv && (isWindowsPath(venv) ? below(venv, 'Scripts', 'python.exe') : below(venv, 'bin', 'python'))
}

/** Runs pip in the extension's venv. */
export function runPip(clues: Clues, ...words: string[]): string {
  const python = venvPython(clues)
  const pip = command(clues, python ?? 'python', '-m', 'pip', ...words)
  return python ? `run ${pip}` : `run ${pip} with the Python of the extension's venv`
}

const SETUP =
  /[Rr]un `modly ext setup[^`]*`(?: on the extension's folder(?: with --python-exe \S+\d)?)?(?: \(or click Repair[^)]*\))?/g
const UPDATE = /(?:[Rr]un|[Ll]ook for a newer version with) `modly ext update [^`]*`/g
const PIP = /[Rr]un `[^`]* -m pip ([^`]*)`(?: with the Python of the extension's venv)?/g

/** A fix as it reads after an install was undone, when the folder to set up, update or roll back is gone. */
export function afterUndo(fix: string): string {
  const inCaseOf = (advice: string, text: string) => (/^[A-Z]/.test(advice) ? capitalized(text) : text)
  return fix
    .replace(SETUP, (advice) => {
      const python = /--python-exe [\w.]*\w/.exec(advice)?.[0]
      return inCaseOf(advice, python ? `repeat this command with ${python}` : 'repeat this command')
    })
    .replace(UPDATE, (advice) => inCaseOf(advice, 'run `modly ext install` on a newer or mended source'))
    .replace(PIP, (advice, words: string) => inCaseOf(advice, `have its setup.py run \`pip ${words}\``))
    .replace(/, or go back with `modly ext rollback [^`]*`/g, '')
}
