import { isObject, type JsonObject, listOf } from '../../base/text/json.js'
import { textOf } from '../../extensions/manifest.js'
import { type Extension, nodesOf, type Part, partsOf, repeatedIds, topOf } from '../extension.js'
import { type Finding, found, type JsonPath, shown } from '../findings.js'
import { PARAM_TYPES } from '../manifest-shape.js'

const SELECT_OF_TWO = '"select", with one option for true and one for false'

/** What to write in place of the types that people expect Modly to have. */
const BETTER_TYPES = new Map<unknown, string>([
  ['number', '"float"'],
  ['integer', '"int"'],
  ['text', '"string"'],
  ['str', '"string"'],
  ['enum', '"select"'],
  ['bool', SELECT_OF_TWO],
  ['boolean', SELECT_OF_TWO],
])

function optionValues({ options }: JsonObject): unknown[] | undefined {
  const values = listOf(options).map((option) => (isObject(option) ? option.value : undefined))
  const isUsable =
    values.length > 0 && values.every((value) => value !== undefined && typeof value !== 'object')
  return isUsable ? values : undefined
}

/** What the value would have to be to suit the param, if it does not. */
function unmetNeed(param: JsonObject, value: unknown): string | undefined {
  const { type, min, max } = param
  if (type === 'select') {
    const values = optionValues(param)
    const isOption = values?.some((option) => String(option) === String(value)) ?? true
    return isOption ? undefined : `one of its options (${listOf(values).map(shown).join(', ')})`
  }
  if (type === 'string' && typeof value !== 'string') return 'a string'
  if (type === 'int' && !Number.isInteger(value)) return 'a whole number'
  if (typeof value !== 'number') return type === 'float' ? 'a number' : undefined
  if (typeof min === 'number' && value < min) return `at least ${min}`
  return typeof max === 'number' && value > max ? `at most ${max}` : undefined
}

function* checkDefault(param: JsonObject, value: unknown, path: JsonPath): Iterable<Finding> {
  const expected = unmetNeed(param, value)
  if (expected)
    yield found('param-default-invalid', path, { id: shown(param.id), value: shown(value), expected })
}

function* checkParam({ value: param, path }: Part): Iterable<Finding> {
  const { type, min, max } = param
  const id = shown(param.id)
  if (!PARAM_TYPES.some((known) => known === type)) {
    const suggestion = BETTER_TYPES.get(type) ?? `one of ${PARAM_TYPES.map(shown).join(', ')}`
    yield found('param-type-unknown', [...path, 'type'], { id, type: shown(type), suggestion })
  }
  if (type === 'select' && !optionValues(param))
    yield found('param-options-invalid', [...path, 'options'], { id })

  if (typeof min === 'number' && typeof max === 'number' && min > max) {
    yield found('param-range-inverted', [...path, 'min'], { id, min, max })
  } else if ('default' in param) {
    yield* checkDefault(param, param.default, [...path, 'default'])
  }
  if (!('default' in param)) yield found('param-default-missing', path, { id })
}

function paramsById(owners: Part[]): Map<unknown, JsonObject> {
  const params = owners.flatMap((owner) => partsOf(owner, 'params_schema'))
  return new Map(params.filter(({ value }) => value.id).map(({ value }) => [value.id, value]))
}

function unknownReference(
  params: Map<unknown, JsonObject>,
  key: string,
  id: unknown,
  path: JsonPath,
): Finding {
  const known = params.size > 30 ? 'the ids in params_schema' : [...params.keys()].map(shown).join(', ')
  return found('param-reference-unknown', path, { key, id: shown(id), known: known || '(none)' })
}

function* checkSchema(owner: Part): Iterable<Finding> {
  for (const [index, param] of listOf(owner.value.params_schema).entries()) {
    if (!isObject(param) || !textOf(param.id))
      yield found('param-id-missing', [...owner.path, 'params_schema', index], {})
  }
  const params = partsOf(owner, 'params_schema').filter(({ value }) => textOf(value.id))
  const known = paramsById([owner])
  for (const { value, path } of repeatedIds(params))
    yield found('param-id-duplicate', [...path, 'id'], { id: shown(value.id) })
  for (const param of params) {
    yield* checkParam(param)
    const { type, show_if: showIf, dir_from: dirFrom } = param.value
    for (const id of Object.keys(isObject(showIf) ? showIf : {})) {
      if (!known.has(id)) yield unknownReference(known, 'show_if', id, [...param.path, 'show_if', id])
    }
    if (type === 'file-select' && !known.has(dirFrom))
      yield unknownReference(known, 'dir_from', dirFrom, [...param.path, 'dir_from'])
  }
}

function* checkOverrides(
  { value: { param_defaults: overrides }, path }: Part,
  known: Map<unknown, JsonObject>,
): Iterable<Finding> {
  if (!isObject(overrides)) return
  for (const [id, value] of Object.entries(overrides)) {
    const param = known.get(id)
    const place = [...path, 'param_defaults', id]
    if (param) yield* checkDefault(param, value, place)
    else yield unknownReference(known, 'param_defaults', id, place)
  }
}

export function* checkParams(extension: Extension): Iterable<Finding> {
  const top = topOf(extension)
  const nodes = nodesOf(extension)
  for (const owner of [top, ...nodes]) yield* checkSchema(owner)
  yield* checkOverrides(top, paramsById([top, ...nodes]))
  const inherited = paramsById([top])
  for (const node of nodes)
    yield* checkOverrides(node, node.value.params_schema ? paramsById([node]) : inherited)
}
