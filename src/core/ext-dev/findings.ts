import { truncate } from '../base/text/format.js'
import { MANIFEST_FILE } from '../extensions/manifest.js'
import { type RuleId, RULES, type Severity } from './rules.js'

export interface Finding {
  rule: RuleId
  severity: Severity
  message: string
  fix: string
  file?: string
  /** A JSON pointer into the manifest. */
  pointer?: string
  line?: number
}

/** The keys that lead to a value in the manifest. */
export type JsonPath = (string | number)[]

export type Place = JsonPath | { file: string; line?: number }

type Slots<Text> = Text extends `${string}{${infer Slot}}${infer Rest}` ? Slot | Slots<Rest> : never
type Values<Id extends RuleId> = Record<Slots<(typeof RULES)[Id]['message' | 'fix']>, string | number>

export function pointerTo(path: JsonPath): string {
  return path.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
}

export function found<Id extends RuleId>(rule: Id, place: Place, values: Values<Id>): Finding {
  const { severity, message, fix } = RULES[rule]
  const fill = (text: string) =>
    text.replace(/\{(\w+)\}/g, (_, slot: keyof Values<Id>) => truncate(String(values[slot]), 300))
  const where = Array.isArray(place) ? { file: MANIFEST_FILE, pointer: pointerTo(place) } : place
  return { rule, severity, message: fill(message), fix: fill(fix), ...where }
}

/** A value from the manifest, as a message quotes it. */
export function shown(value: unknown): string {
  return value === undefined ? '(none)' : truncate(JSON.stringify(value), 80)
}

export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split('\n').length
}
