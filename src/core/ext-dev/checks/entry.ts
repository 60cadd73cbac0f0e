import { isObject, tryParseJson } from '../../base/text/json.js'
import { nearMatches } from '../../base/text/suggest.js'
import { type Extension, isProcess, isScriptProcess } from '../extension.js'
import { type Finding, found, shown } from '../findings.js'

const SETS_EXPORTS = /\bmodule\s*(\.\s*exports|\[\s*["']exports["']\s*\])\s*=|\bexport\s*=/

function* checkMissingEntry(extension: Extension): Iterable<Finding> {
  const { entry, names } = extension
  const scripts = names.filter((name) => /\.([cm]?js|ts|py)$/.test(name) && name !== 'setup.py')
  // Modly's own build compiles the TypeScript of its built-ins, which never meet the installer.
  if (extension.hasBuiltinId && scripts.includes(entry.name.replace(/\.js$/, '.ts'))) return
  const [nearest = scripts[0]] = nearMatches(entry.name, scripts)
  yield found('entry-missing', ['entry'], {
    entry: shown(extension.manifest.entry ?? entry.name),
    suggestion: nearest ? shown(nearest) : 'the script to run',
  })
}

export function* checkEntry(extension: Extension): Iterable<Finding> {
  const { entry, texts } = extension
  if (entry.state === 'outside') {
    yield found('entry-outside', isProcess(extension) ? ['entry'] : { file: entry.name }, {
      entry: shown(entry.name),
    })
  }
  if (isProcess(extension) && entry.state === 'missing') yield* checkMissingEntry(extension)
  if (!isScriptProcess(extension)) return

  const script = texts.get(entry.name)
  if (script !== undefined && !SETS_EXPORTS.test(script))
    yield found('entry-not-commonjs', { file: entry.name }, { entry: entry.name })
  const packageJson = texts.get('package.json')
  if (packageJson !== undefined && !isObject(tryParseJson(packageJson)))
    yield found('package-json-invalid', { file: 'package.json' }, {})
}
