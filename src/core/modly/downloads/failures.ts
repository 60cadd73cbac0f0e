import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { count, errorLine, formatBytes, truncate } from '../../base/text/format.js'
import { maskText } from '../../base/text/secrets.js'
import type { Cause } from '../../causes/causes.js'
import type { ShortFile } from './size-check.js'
import { canSendToken } from './token.js'

/** Modly passes on only an exception's text, such as "[Errno 111] Connection refused", without saying whose. */
const NO_CONNECTION =
  /connection (refused|reset|error)|actively refused|urlopen error|proxy|tunnel|timed out|disconnected|unreachable|name resolution|not known|getaddrinfo/i

const BACKEND_MAKES_THE_CONNECTION =
  "Modly's backend connects to huggingface.co or a mirror, using the HTTPS_PROXY and HF_ENDPOINT that it was started with: after correcting them, restart it."

export function downloadFailed(repoId: string, reason: string, problem: string): ModlyError {
  return new ModlyError('DOWNLOAD_FAILED', `The download of ${repoId} ${problem}`, { details: { reason } })
}

async function diagnose(text: string, repoId: string): Promise<Cause | undefined> {
  const { describeCause, findCauses } = await import('../../causes/causes.js')
  const { DOWNLOAD_CAUSES } = await import('../../causes/catalog/downloads.js')
  const causeWithId = (wanted: string): Cause | undefined => {
    const entry = DOWNLOAD_CAUSES.find(({ id }) => id === wanted)
    return (
      entry && { ...describeCause(entry, (kind) => (kind === 'repo' ? repoId : undefined)), evidence: text }
    )
  }
  // Of a gated repository, whose files anyone may list, 0.4.1 reports only the status of the first file.
  if (/^Failed to download .*: HTTP Error 40[13]\b/.test(text)) return causeWithId('hf-gated-repo')
  return findCauses(text, { repoId })[0] ?? (NO_CONNECTION.test(text) ? causeWithId('network') : undefined)
}

function hintFor({ settings }: Context, { id, fix }: Cause): string {
  if (id === 'network') return `${fix} ${BACKEND_MAKES_THE_CONNECTION}`
  if (id !== 'hf-gated-repo') return fix
  return canSendToken(settings)
    ? `${fix} A token in HF_TOKEN is used first, and Modly need not be restarted.`
    : `${fix} No token is sent to another machine over plain http, so set it on Modly's machine.`
}

export async function reportedFailure(context: Context, repoId: string, error: unknown): Promise<ModlyError> {
  const text = maskText(typeof error === 'string' ? error : JSON.stringify(error))
  const diagnosis = await diagnose(text, repoId)
  const said = text.includes('Traceback') ? errorLine(text) : text.replace(/\s+/g, ' ').trim()
  return downloadFailed(repoId, 'error', `failed: ${truncate(said, 400) || 'Modly gave no reason.'}`).with({
    hint: diagnosis && hintFor(context, diagnosis),
    details: { diagnosis },
  })
}

export function cutShort(repoId: string, shortFiles: ShortFile[]): ModlyError {
  const sizes = shortFiles.map(({ path, bytes, expectedBytes }) => {
    const format =
      formatBytes(bytes) === formatBytes(expectedBytes) ? (n: number) => count(n, 'byte') : formatBytes
    return `${path} ends at ${format(bytes)} of ${format(expectedBytes)}`
  })
  const left = shortFiles.filter(({ isSetAside }) => !isSetAside).map(({ path }) => path)
  return downloadFailed(repoId, 'cut_short', `was cut short: ${sizes.join('; ')}.`).with({
    hint:
      left.length > 0
        ? `On Modly's machine, delete ${left.join(' and ')}, which Modly takes for whole. Then run the download again.`
        : 'Run the download again; it carries on where the connection closed.',
    details: { shortFiles },
  })
}
