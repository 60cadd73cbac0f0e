import { isObject, type JsonObject } from '../../base/text/json.js'

/** One declared param. `unknown` is a type that we cannot check. */
export interface ParamSpec {
  id: string
  type: 'int' | 'float' | 'boolean' | 'select' | 'string' | 'unknown'
  default?: unknown
  min?: number | undefined
  max?: number | undefined
  options?: unknown[] | undefined
}

/** Manifests spell each type in several ways. */
const TYPES = new Map<unknown, ParamSpec['type']>([
  ['int', 'int'],
  ['integer', 'int'],
  ['float', 'float'],
  ['number', 'float'],
  ['bool', 'boolean'],
  ['boolean', 'boolean'],
  ['string', 'string'],
  ['text', 'string'],
  ['file-select', 'string'],
])

const numberOr = (value: unknown) => (typeof value === 'number' ? value : undefined)

function readSpec(id: string, item: JsonObject): ParamSpec {
  const listed = item.type === 'select' ? item.options : item.enum
  const options =
    Array.isArray(listed) && listed.length > 0
      ? listed.map((option: unknown) => (isObject(option) ? option.value : option))
      : undefined
  return {
    id,
    type: options ? 'select' : (TYPES.get(item.type) ?? 'unknown'),
    default: item.default,
    min: numberOr(item.min ?? item.minimum),
    max: numberOr(item.max ?? item.maximum),
    options,
  }
}

/** Reads a `params_schema`, which is a list or a JSON Schema. Anything unusable in it is left out. */
export function readParamSpecs(schema: unknown): ParamSpec[] {
  if (isObject(schema) && isObject(schema.properties)) {
    return Object.entries(schema.properties).map(([id, item]) => readSpec(id, isObject(item) ? item : {}))
  }
  if (!Array.isArray(schema)) return []
  return schema
    .filter(isObject)
    .flatMap((item) => (typeof item.id === 'string' ? [readSpec(item.id, item)] : []))
}

export function defaultParams(specs: readonly ParamSpec[]): JsonObject {
  return Object.fromEntries(
    specs.filter((spec) => spec.default !== undefined).map((spec) => [spec.id, spec.default]),
  )
}
