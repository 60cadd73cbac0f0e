import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { userPath } from '../../base/system/user-paths.js'
import { type JsonObject, readJsonObject } from '../../base/text/json.js'
import { rememberSecretsIn } from '../../base/text/secrets.js'

/** The ways to give params. Of the three, the later wins. */
export interface ParamSources {
  paramsFile?: string | undefined
  params?: JsonObject | undefined
  /** Each is `key=value`. */
  param?: readonly string[] | undefined
  noValidate?: boolean | undefined
}

/** Params as they were given, before a schema has said what the typed words mean. */
export interface GivenParams {
  values: JsonObject
  words: Record<string, string>
}

function splitPair(pair: string): [key: string, word: string] {
  const at = pair.indexOf('=')
  const key = pair.slice(0, Math.max(at, 0)).trim()
  if (key) return [key, pair.slice(at + 1)]
  throw invalid(`--param must be key=value, not "${pair}".`, {
    field: 'param',
    reason: 'invalid_param',
    hint: 'Write it like --param seed=42.',
  })
}

export async function gatherParams({ settings }: Context, sources: ParamSources): Promise<GivenParams> {
  const { paramsFile, params, param = [] } = sources
  const saved = paramsFile ? await readJsonObject(userPath(settings, paramsFile), 'paramsFile') : {}
  const given = { values: { ...saved, ...params }, words: Object.fromEntries(param.map(splitPair)) }
  rememberSecretsIn({ ...given.values, ...given.words })
  return given
}

export const NO_PARAMS: GivenParams = { values: {}, words: {} }
