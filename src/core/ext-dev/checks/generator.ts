import { count } from '../../base/text/format.js'
import { type Extension, isProcess } from '../extension.js'
import { type Finding, found, lineAt, shown } from '../findings.js'
import {
  findClasses,
  findImports,
  findMethod,
  findReturns,
  mayDefine,
  type PythonClass,
  type PythonSource,
} from '../python-source.js'

const FILE = 'generator.py'
const BASE_CLASS = /(^|\.)BaseGenerator$/
const IS_TEXT = /^(?:(?:str|os\.fspath|os\.path\.(?:join|abspath))\(|[\w.]+\.as_posix\(\)\s*$)/
const OWN_METHODS = ['load', 'generate']
const SUPPLIED_METHODS = ['unload', 'is_loaded', 'is_downloaded']

/** Modly runs a generator in a process of its own when there is a venv, and otherwise inside the backend. */
function getsVenv({ names }: Extension): boolean {
  return names.includes('setup.py') || names.includes('venv')
}

/** The class and its bases in this file, or undefined if a base out of sight or a decorator may add to it. */
function ancestry(start: PythonClass, classes: PythonClass[]): PythonClass[] | undefined {
  const line = new Set([start])
  for (const { bases } of line) {
    for (const base of bases) {
      const parent = classes.find((other) => other.name === base && !line.has(other))
      if (parent) line.add(parent)
      else if (!BASE_CLASS.test(base) && base !== 'object') return undefined
    }
  }
  return [...line].some(({ isDecorated }) => isDecorated) ? undefined : [...line]
}

function* checkClass(extension: Extension, { code }: PythonSource, line: PythonClass[]): Iterable<Finding> {
  const [own] = line
  if (!own) return
  const { name } = own
  const at = ({ offset }: { offset: number } = own) => ({ file: FILE, line: lineAt(code, offset) })
  const method = (wanted: string) => line.map((each) => findMethod(each, wanted)).find(Boolean)
  const extendsBase = line.some(({ bases }) => bases.some((base) => BASE_CLASS.test(base)))

  const constructor = method('__init__')
  const lacks = (wanted: string) =>
    !method(wanted) && !new RegExp(`\\b${wanted}[ \\t]*=(?!=)|\\bsetattr\\(`).test(code)
  if (constructor ? constructor.least > 2 || constructor.most < 2 : !extendsBase && lacks('__init__')) {
    yield found('generator-constructor', at(constructor), { name })
  }
  const missing = OWN_METHODS.filter(lacks).join(', ')
  if (missing) yield found('generator-method-missing', at(), { name, methods: missing })
  const helpers = extendsBase ? '' : SUPPLIED_METHODS.filter(lacks).join(', ')
  if (helpers) yield found('generator-helpers-missing', at(), { name, methods: helpers })

  // Inside the backend, cancel_event is passed only to a generate() that asks for it.
  const passed = getsVenv(extension) ? 4 : 3
  const generate = method('generate')
  if (generate && generate.most < passed) {
    yield found('generator-arguments', at(generate), { taken: count(generate.most, 'argument'), passed })
  }
  const text = generate && findReturns(code, generate.offset).find(({ value }) => IS_TEXT.test(value))
  if (text)
    yield found(
      getsVenv(extension) ? 'generator-returns-text-in-venv' : 'generator-returns-text',
      at(text),
      {},
    )
}

function* checkImports(extension: Extension, source: PythonSource): Iterable<Finding> {
  if (getsVenv(extension) || /\bsys\.path\b|\baddsitedir\b/.test(source.code)) return
  const isLocal = (module: string) =>
    [module.split('.')[0] ?? '', `${module}.py`].some((name) => extension.names.includes(name))
  const local = findImports(source).find(({ module }) => isLocal(module))
  if (local)
    yield found(
      'generator-local-import',
      { file: FILE, line: lineAt(source.code, local.offset) },
      { module: local.module },
    )
}

export function* checkGenerator(extension: Extension): Iterable<Finding> {
  if (isProcess(extension)) return
  const { entry, generator: source, manifest, names } = extension
  const { generator_class: name } = manifest
  const classes = source ? findClasses(source) : []

  if (entry.state === 'missing') yield found('generator-file-missing', { file: FILE }, {})
  if (names.includes('build_vendor.py') && !names.includes('vendor') && !getsVenv(extension)) {
    yield found('vendor-unbuilt', { file: 'build_vendor.py' }, {})
  }
  if (!name) {
    const likeliest = classes.find(({ bases }) => bases.some((base) => BASE_CLASS.test(base))) ?? classes[0]
    yield found('generator-class-missing', ['generator_class'], {
      suggestion: likeliest?.name ?? 'MyGenerator',
    })
  } else if (typeof name !== 'string' || (source && !mayDefine(source, name))) {
    const defined = classes.map((each) => each.name).join(', ') || 'none'
    yield found('generator-class-undefined', ['generator_class'], { name: shown(name), classes: defined })
  }
  if (!source) return

  const own = classes.findLast((each) => each.name === name)
  yield* checkClass(extension, source, (own && ancestry(own, classes)) ?? [])
  yield* checkImports(extension, source)
}
