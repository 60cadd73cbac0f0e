import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'
import type { JsonObject } from '../../base/text/json.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import type { ParamSpec } from './schema.js'

function rangeOf({ min, max }: ParamSpec): string {
  if (min !== undefined && max !== undefined) return ` from ${min} to ${max}`
  if (min !== undefined) return ` of at least ${min}`
  return max === undefined ? '' : ` of at most ${max}`
}

/** What a param accepts, worded to follow "must be". */
function expectation(spec: ParamSpec): string {
  if (spec.options) return `one of ${spec.options.map((option) => JSON.stringify(option)).join(', ')}`
  if (spec.type === 'int') return `a whole number${rangeOf(spec)}`
  if (spec.type === 'float') return `a number${rangeOf(spec)}`
  return spec.type === 'boolean' ? 'true or false' : 'a string'
}

function problemWith(spec: ParamSpec, value: unknown): string | undefined {
  const { type, options, min = -Infinity, max = Infinity } = spec
  if (type === 'unknown' || value === spec.default) return undefined
  if (options) return options.includes(value) ? undefined : 'invalid_option'
  if (type === 'boolean' || type === 'string') return typeof value === type ? undefined : 'invalid_type'
  if (typeof value !== 'number' || !(type === 'int' ? Number.isInteger : Number.isFinite)(value))
    return 'invalid_type'
  return value < min || value > max ? 'out_of_range' : undefined
}

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && !value.trim())
}

/** `alsoRead` are the params that the node gets without declaring them. */
export function warnOfUndeclared(
  context: Context,
  specs: readonly ParamSpec[],
  params: JsonObject,
  alsoRead: readonly string[],
): void {
  const ids = [...specs.map(({ id }) => id), ...alsoRead]
  for (const id of Object.keys(params).filter((key) => !ids.includes(key))) {
    context.warn({
      code: 'UNDECLARED_PARAM',
      message:
        `The param "${id}" is not declared, so it may have no effect. ${didYouMean(nearMatches(id, ids))}`.trim(),
    })
  }
}

/** Refuses a declared param with a wrong type, range or option. */
export function checkParams(specs: readonly ParamSpec[], params: JsonObject): void {
  for (const spec of specs.filter(({ id }) => Object.hasOwn(params, id))) {
    const value = params[spec.id]
    const reason = problemWith(spec, value)
    if (!reason) continue
    const given = truncate(JSON.stringify(value), 60)
    throw invalid(`The param ${spec.id} must be ${expectation(spec)}, not ${given}.`, {
      field: `params.${spec.id}`,
      reason,
      param: spec.id,
      min: spec.min,
      max: spec.max,
      options: spec.options,
      hint: `Give ${spec.id} such a value, or leave it out for its default.`,
    })
  }
}
