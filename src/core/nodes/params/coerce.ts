import { readCount } from '../../base/text/counts.js'
import { isObject, tryParseJson } from '../../base/text/json.js'
import type { ParamSpec } from './schema.js'

function asNumber(word: string): number | undefined {
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(word.trim())) return undefined
  const number = Number(word)
  // Past this, digits would be lost without a word.
  return Math.abs(number) <= Number.MAX_SAFE_INTEGER ? number : undefined
}

function asBoolean(word: string): boolean | undefined {
  if (/^(true|yes|on|1)$/i.test(word.trim())) return true
  return /^(false|no|off|0)$/i.test(word.trim()) ? false : undefined
}

/** Options may be strings, numbers or booleans, and some strings are "true", so the option decides the type. */
function asOption(word: string, options: readonly unknown[]): unknown {
  const inAnyCase = options.find(
    (option) => typeof option === 'string' && option.toLowerCase() === word.toLowerCase(),
  )
  return [word, inAnyCase, asNumber(word), asBoolean(word)].find(
    (value) => value !== undefined && options.includes(value),
  )
}

/** With no schema to go by, a word is JSON only if it reads back the same: 007 and 1.10 stay text. */
function asLiteral(word: string): unknown {
  const value = tryParseJson(word)
  if (isObject(value) || Array.isArray(value)) return value
  if (typeof value === 'number')
    return [word, word.replace(/\.0$/, '')].includes(String(value)) ? value : undefined
  return typeof value === 'boolean' ? value : undefined
}

/** The value that a typed word stands for. A word that does not fit stays a string, for the check to refuse. */
export function coerceParam(word: string, spec: ParamSpec | undefined): unknown {
  if (spec?.options) return asOption(word, spec.options) ?? word
  switch (spec?.type) {
    case 'int':
    case 'float':
      return asNumber(word) ?? (spec.type === 'int' ? readCount(word) : undefined) ?? word
    case 'boolean':
      return asBoolean(word) ?? word
    case 'string':
      return word
    default:
      return asLiteral(word) ?? word
  }
}

/** In JSON, a number or a choice may be written as text, which is how Modly's editor saves a changed select. */
export function coerceJsonParam(value: unknown, spec: ParamSpec | undefined): unknown {
  if (!spec || spec.type === 'unknown') return value
  if (typeof value === 'string') return coerceParam(value, spec)
  const isNumberForText = typeof value === 'number' && spec.options && !spec.options.includes(value)
  return isNumberForText && spec.options?.includes(String(value)) ? String(value) : value
}
