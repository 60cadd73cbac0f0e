import type { FailureClass } from './journal.js'

const anyOf = (...patterns: RegExp[]) => new RegExp(patterns.map(({ source }) => source).join('|'), 'i')

const NETWORK = anyOf(
  /(Read|Connect)Timeout|(read|connection|connect|handshake|operation) (operation )?timed out|urlopen error timed out/,
  /NewConnectionError|ConnectionResetError|RemoteDisconnected|IncompleteRead|ChunkedEncodingError|Max retries exceeded/,
  /connection (reset|refused|aborted|broken)|network is unreachable|no route to host/,
  /temporary failure in name resolution|name or service not known|getaddrinfo failed|could not resolve host/,
  /\b(ETIMEDOUT|ECONNRESET|ECONNREFUSED|EAI_AGAIN|ENOTFOUND|ENETUNREACH)\b|socket hang up/,
  /HTTP (error |status )?(429|50[234])\b|\b50[234] (Server Error|Bad Gateway|Service Unavailable|Gateway Time)/,
)

const STRUCTURAL = anyOf(
  /ResolutionImpossible|conflicting dependencies|not a supported wheel|requires a different python|do not match the hashes/,
  /ModuleNotFoundError|ImportError|undefined symbol|GLIBC(XX)?_\d|DLL load failed|binary incompatib|\bABI\b/,
  /CUDA_HOME|CUDA (error|version|toolkit)|unsupported (CUDA|gpu)|no kernel image|nvcc\b.*(not found|failed|fatal)/,
  /failed (building|to build)|Microsoft Visual C\+\+|command '[^']+' failed|(gcc|g\+\+|clang|cmake|compiler)\b.*not found/,
  /\b40[13] (Client Error|Unauthorized|Forbidden)|HTTP error 40[13]|GatedRepoError|authentication failed|invalid credentials/,
  /CERTIFICATE_VERIFY_FAILED|\b(E401|E403|E404|ERESOLVE|ETARGET|EBADPLATFORM)\b/,
)

const NO_PACKAGE = /no matching distribution|could not find a version that satisfies/i
/** What pip says when it never saw the index, as well as when the package is really missing. */
const NO_VERSIONS = /from versions: none/
const PIP_RETRY = /Retrying \(Retry\(total=[1-9]/

/** Why a setup failed, judged by its output. Only `transient_network` is worth another attempt. */
export function classifyFailure(output: string): FailureClass {
  const lines = output.trimEnd().split('\n')
  // A request that pip still had retries for went through in the end, unless the output stops there.
  const decisive = lines.filter((line, index) => !PIP_RETRY.test(line) || index === lines.length - 1)
  const lastLineWith = (pattern: RegExp) => decisive.findLastIndex((line) => pattern.test(line))
  const network = lastLineWith(NETWORK)
  if (lastLineWith(STRUCTURAL) >= Math.max(network, 0)) return 'structural'
  if (lastLineWith(NO_PACKAGE) > network && (network < 0 || !NO_VERSIONS.test(output))) return 'structural'
  return network >= 0 ? 'transient_network' : 'unknown'
}
