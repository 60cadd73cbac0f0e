import type { Environment } from '../settings.js'

const MASK = '***'
const SHORTEST_SECRET = 8
const SECRET_NAME = /(token|secret|password|passwd|api[_-]?key)$/i
const TOKEN = /\b(?:hf_[A-Za-z0-9]{16,}|gh[pousr]_[A-Za-z0-9]{16,}|github_pat_\w{16,})/g
/** A password such as `postgres` or `my-project` may also be the name of a folder, where masking it spoils a path. */
const PLAIN_WORDS = /^[A-Za-z][a-z]*(?:[-_.][A-Za-z][a-z]*)*[-_]?\d{0,4}$/
const NAMES_A_THING = /(?:^|_)(?:path|file|dir|id|out|output|collection)$|(?:Path|File|Dir|Id)$/
const LONGEST_NAME = 255

const PATTERNS: [pattern: RegExp, replacement: string][] = [
  [TOKEN, MASK],
  // A Redis password is often pasted as it is, with any `@`, `/` or quote in it.
  [/(\brediss?:\/\/)\S{1,512}@/gi, `$1${MASK}@`],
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

/** Whether the text between `start` and `end` lies in the name of a folder or a file. */
function isInPath(text: string, start: number, end: number): boolean {
  const before = text.slice(Math.max(0, start - LONGEST_NAME), start)
  const after = text.slice(end, end + LONGEST_NAME)
  if (/^[\w.-]*@/.test(after)) return false
  return /[/\\][\w.-]*$/.test(before) || /^[\w.-]*(?:[/\\]|\.[a-z]\w{1,5}\b)/i.test(after)
}

function maskKnown(text: string, { isName }: { isName: boolean }): string {
  let masked = text
  for (const secret of knownSecrets) {
    masked = masked.replaceAll(secret, (_match, at: number, whole: string) =>
      PLAIN_WORDS.test(secret) && (isName || isInPath(whole, at, at + secret.length)) ? secret : MASK,
    )
  }
  return masked
}

export function maskText(text: string): string {
  let masked = maskKnown(text, { isName: false })
  for (const [pattern, replacement] of PATTERNS) masked = masked.replace(pattern, replacement)
  return masked
}

/** A `JSON.stringify` replacer that masks secrets by key and by value, and leaves paths and ids usable. */
export function maskingReplacer(key: string, value: unknown): unknown {
  if (typeof value !== 'string') return value
  if (value && SECRET_NAME.test(key)) return MASK
  const isName = NAMES_A_THING.test(key) && !value.includes('://')
  return isName ? maskKnown(value, { isName }).replace(TOKEN, MASK) : maskText(value)
}

/** A copy of JSON data that is safe to print. */
export function maskSecrets<T extends object>(data: T): T {
  return JSON.parse(JSON.stringify(data, maskingReplacer)) as T
}

/**
 * A copy of JSON data that is fit to store and to use again. Only values that are secrets as a whole are masked,
 * by their key or their look, and the password or token in an address. Paths, ids and prompts stay as they are.
 */
export function maskSecretValues<T extends object>(data: T): T {
  const replacer = (key: string, value: unknown) => {
    if (typeof value !== 'string' || !value) return value
    if (SECRET_NAME.test(key) || value.replace(TOKEN, '') === '') return MASK
    return /^[a-z][\w+.-]+:\/\/\S+$/i.test(value) && !value.startsWith('file:') ? maskText(value) : value
  }
  return JSON.parse(JSON.stringify(data, replacer)) as T
}
