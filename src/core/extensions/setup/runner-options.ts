import { delimiter, join } from 'node:path'

import type { Environment } from '../../base/settings.js'
import { isObject } from '../../base/text/json.js'
import { type ModlyApp, pythonEnvironment } from '../../modly/app.js'

const MOST_RERUNS = 2

function numberOf(value: unknown): number {
  if (typeof value === 'number') return value
  return typeof value === 'string' && /^\s*\d+(\.\d+)?\s*$/.test(value) ? Number(value) : NaN
}

const nonBlank = (value: unknown) =>
  (typeof value === 'string' && !value.includes('\0') && value.trim()) || undefined

/** An AppImage's own libraries, inherited from a terminal that it opened, break compilers and pip. */
function withoutAppImageLibraries({ LD_LIBRARY_PATH: path, ...env }: Environment): Environment {
  const kept = path?.split(delimiter).filter((folder) => !folder.includes('/.mount_'))
  return kept?.length ? { ...env, LD_LIBRARY_PATH: kept.join(delimiter) } : env
}

/** Reads the payload's `__modlyRunner` into the setup's environment and its number of attempts. */
export function readRunnerOptions(given: unknown, inherited: Environment, app: ModlyApp) {
  const options = isObject(given) ? given : {}
  const timeout = numberOf(options.timeout)
  const retries = numberOf(options.retries)
  const hasRetries = Number.isSafeInteger(retries) && retries >= 0
  const pip = Object.entries({
    PIP_DEFAULT_TIMEOUT: timeout > 0 ? String(timeout) : undefined,
    PIP_RETRIES: hasRetries ? String(retries) : undefined,
    PIP_INDEX_URL: nonBlank(options.indexUrl),
    PIP_EXTRA_INDEX_URL: nonBlank(options.extraIndexUrl),
    PIP_CACHE_DIR: nonBlank(options.cacheDir),
  })
  const env: Environment = {
    PIP_CACHE_DIR: join(app.dependenciesDir, 'pip-cache'),
    ...withoutAppImageLibraries(pythonEnvironment(inherited)),
    ...Object.fromEntries(pip.filter(([, value]) => value !== undefined)),
  }
  return { env, maxAttempts: 1 + (hasRetries ? Math.min(retries, MOST_RERUNS) : 0) }
}
