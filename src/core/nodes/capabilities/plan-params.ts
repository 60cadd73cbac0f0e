import type { JsonObject } from '../../base/text/json.js'
import { didYouMean, nearMatches } from '../../base/text/suggest.js'
import type { CapabilityKey } from './keys.js'

/** The names under which params may be given. */
export interface ParamNames {
  canonical_ids: string[]
  aliases: Record<string, string>
}

/** `ids` with the key's aliases for them. A name that is itself among `ids` is no alias. */
export function paramNames(ids: string[], key: CapabilityKey | undefined): ParamNames {
  const aliases = Object.entries(key?.params ?? {})
    .filter(([canonical]) => ids.includes(canonical))
    .flatMap(([canonical, names]) => names.map((alias) => [alias, canonical] as const))
    .filter(([alias]) => !ids.includes(alias))
  return { canonical_ids: [...new Set(ids)], aliases: Object.fromEntries(aliases) }
}

/** Params under their canonical names, with a warning for each that is dropped. A canonical name beats an alias. */
export function planParams(given: JsonObject, { canonical_ids: ids, aliases }: ParamNames) {
  const planned = new Map(Object.entries(given).filter(([name]) => ids.includes(name)))
  const warnings: string[] = []
  for (const [name, value] of Object.entries(given)) {
    if (ids.includes(name)) continue
    const canonical = Object.hasOwn(aliases, name) ? aliases[name] : undefined
    if (canonical === undefined) {
      const advice = didYouMean(nearMatches(name, ids))
      warnings.push(`Dropped the param "${name}", which no matched params_schema declares. ${advice}`.trim())
    } else if (planned.has(canonical)) {
      warnings.push(`Dropped the param "${name}", because "${canonical}" is already given.`)
    } else {
      planned.set(canonical, value)
    }
  }
  return { params: Object.fromEntries(planned), warnings }
}
