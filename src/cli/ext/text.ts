import { errorLine, formatBytes } from '../../core/base/text/format.js'
import type { SetupResult } from '../../core/extensions/setup/setup.js'
import type { Download } from '../../core/extensions/weights/download.js'
import { facts, lines, rawCell } from '../layout.js'

/** "my-model 1.2.0", or the id alone. */
export function titleOf({ id, version }: { id: string | null; version: string | null }): string {
  return [id, version].filter(Boolean).join(' ')
}

export const shortCommit = (commit: string | null) => commit?.slice(0, 7)

/** Also the text of an installation that failed or was refused over its setup. */
export function renderSetup({
  status,
  extensionPath,
  execution,
  journal,
  diagnosis,
  artifacts,
}: SetupResult): string {
  if (!execution) return ''
  const title = titleOf(artifacts.before.manifestSummary)
  return lines(
    status === 'blocked' ? `The setup of ${title} failed.` : `Set up ${title} in ${extensionPath}.`,
    facts({ Cause: diagnosis?.explanation, Log: journal?.logPath }),
  )
}

/** A line for each of Modly's load errors, whether they are keyed by model id or listed. */
export function extensionErrorLines(errors: unknown): string[] {
  if (typeof errors !== 'object' || errors === null) return []
  return Object.entries(errors).map(
    ([id, error]) => `${Array.isArray(errors) ? '' : `${id}: `}${errorLine(String(rawCell(error)))}`,
  )
}

/** Nothing for a download that failed, whose error says it all. */
export function downloadText({ complete, repoId, modelId, variant, folder, bytes }: Download): string {
  if (!complete) return ''
  return lines(
    `Downloaded ${repoId} for ${modelId}.`,
    facts({ Variant: variant, Folder: folder, Size: bytes === null ? null : formatBytes(bytes) }),
  )
}
