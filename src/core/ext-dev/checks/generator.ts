import { count } from '../../base/text/format.js'
import { type Extension, isProcess } from '../extension.js'
import { type Finding, found, lineAt, shown } from '../findings.js'
import {
  findClasses,
  findImports,
  findMethod,
  mayDefine,
  type PythonClass,
  type PythonSource,
} from '../python-source.js'

const FILE = 'generator.py'
const BASE_CLASS = /(^|\.)BaseGenerator$/
const OWN_METHODS = ['load', 'generate']
const SUPPLIED_METHODS = ['unload', 'is_loaded', 'is_downloaded']

/** Modly runs a generator in a process of its own when there is a venv, and otherwise inside the backend. */
function getsVenv({ names }: Extension): boolean {
  return names.includes('setup.py') || names.includes('venv')
}

/** The class and its bases in this file, or undefined if it has a base that is defined out of sight. */
function ancestry(start: PythonClass, classes: PythonClass[]): PythonClass[] | undefined {
  const line = new Set([start])
  for (const { bases } of line) {
    for (const base of bases.filter((name) => !BASE_CLASS.test(name) && name !== 'object')) {
      const parent = classes.find(({ name }) => name === base)
      if (!parent) return undefined
      line.add(parent)
    }
  }
  return [...line]
}

function* checkClass(extension: Extension, { code }: PythonSource, line: PythonClass[]): Iterable<Finding> {
  const [own] = line
  if (!own) return
  const { name } = own
  const at = ({ offset }: { offset: number } = own) => ({ file: FILE, line: lineAt(code, offset) })
  const method = (wanted: string) => line.map((each) => findMethod(each, wanted)).find(Boolean)
  const extendsBase = line.some(({ bases }) => bases.some((base) => BASE_CLASS.test(base)))

  const constructor = method('__init__')
  if (constructor ? constructor.least > 2 || constructor.most < 2 : !extendsBase) {
    yield found('generator-constructor', at(constructor), { name })
  }
  const missing = [...OWN_METHODS, ...(extendsBase ? [] : SUPPLIED_METHODS)].filter(
    (wanted) => !method(wanted),
  )
  if (missing.length > 0) yield found('generator-method-missing', at(), { name, methods: missing.join(', ') })

  // Inside the backend, cancel_event is passed only to a generate() that asks for it.
  const passed = getsVenv(extension) ? 4 : 3
  const generate = method('generate')
  if (generate && generate.most < passed) {
    yield found('generator-arguments', at(generate), { taken: count(generate.most, 'argument'), passed })
  }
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
