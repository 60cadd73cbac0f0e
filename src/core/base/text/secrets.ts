import type { Environment } from '../settings.js'

const MASK = '***'
const SHORTEST_SECRET = 8
const SECRET_NAME = /(token|secret|password|passwd|api[_-]?key)$/i

const PATTERNS: [pattern: RegExp, replacement: string][] = [
  [/\b(?:hf_[A-Za-z0-9]{16,}|gh[pousr]_[A-Za-z0-9]{16,}|github_pat_\w{16,})/g, MASK],
  [/(:\/\/)[^\s/@"']{1,512}@/g, `$1${MASK}@`],
  [/(\bBearer )[\w.~+/=-]{8,}/g, `$1${MASK}`],
  [/((?:token|secret|password|api[_-]?key)\\?["']: ?\\?["'])[^"'\\]+/gi, `$1${MASK}`],
  [/((?:token|secret|password|api[_-]?key)=)[^\s&"']+/gi, `$1${MASK}`],
]

// Process-wide, so that a secret read in one place is masked wherever it turns up.
const knownSecrets = new Set<string>()

/** From now on, masks this exact value. */
export function rememberSecret(value: string | undefined): void {
  if (value && value.length >= SHORTEST_SECRET) knownSecrets.add(value)
}

/** Remembers the values of keys such as `HF_TOKEN` or `weight_hf_token`. */
export function rememberSecretsIn(values: Environment | Record<string, unknown>): void {
  for (const [name, value] of Object.entries(values)) {
    if (typeof value === 'string' && SECRET_NAME.test(name)) rememberSecret(value)
  }
}

export function maskText(text: string): string {
  let masked = text
  for (const secret of knownSecrets) masked = masked.replaceAll(secret, MASK)
  for (const [pattern, replacement] of PATTERNS) masked = masked.replace(pattern, replacement)
  return masked
}

/** A `JSON.stringify` replacer that masks secrets by key and by value. */
export function maskingReplacer(key: string, value: unknown): unknown {
  if (typeof value !== 'string') return value
  return value && SECRET_NAME.test(key) ? MASK : maskText(value)
}

/** A copy of JSON data that is safe to print or store. */
export function maskSecrets<T extends object>(data: T): T {
  return JSON.parse(JSON.stringify(data, maskingReplacer)) as T
}
