import { isObject, type JsonObject } from '../../base/text/json.js'

/** One declared param. `unknown` is a type that we cannot check. */
export interface ParamSpec {
  id: string
  type: 'int' | 'float' | 'boolean' | 'select' | 'string' | 'unknown'
  default?: unknown
  min?: number | undefined
  max?: number | undefined
  options?: unknown[] | undefined
  required?: boolean
  /** What the desktop's file dialog picks for it, such as `image`. */
  picker?: string | undefined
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
    // One that the desktop shows only for some settings is required only then.
    required: item.required === true && item.show_if === undefined,
    picker: typeof item.pickerIntent === 'string' ? item.pickerIntent : undefined,
  }
}

/** Reads a `params_schema`, which is a list or a JSON Schema. Anything unusable in it is left out. */
export function readParamSpecs(schema: unknown): ParamSpec[] {
  if (isObject(schema) && isObject(schema.properties)) {
    const required: unknown[] = Array.isArray(schema.required) ? schema.required : []
    return Object.entries(schema.properties).map(([id, item]) =>
      readSpec(id, { required: required.includes(id), ...(isObject(item) && item) }),
    )
  }
  if (!Array.isArray(schema)) return []
  return schema
    .filter(isObject)
    .flatMap((item) => (typeof item.id === 'string' ? [readSpec(item.id, item)] : []))
}

/** A schema with a manifest's `param_defaults` in place of its own defaults. */
export function withDefaults(schema: unknown, defaults: JsonObject): unknown {
  if (!Array.isArray(schema)) return schema
  return schema.map((param: unknown) =>
    isObject(param) && typeof param.id === 'string' && Object.hasOwn(defaults, param.id)
      ? { ...param, default: defaults[param.id] }
      : param,
  )
}

export function defaultParams(specs: readonly ParamSpec[]): JsonObject {
  return Object.fromEntries(
    specs.filter((spec) => spec.default !== undefined).map((spec) => [spec.id, spec.default]),
  )
}
