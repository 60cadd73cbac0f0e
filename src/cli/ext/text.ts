import type { SetupResult } from '../../core/extensions/setup/setup.js'
import { facts, lines } from '../layout.js'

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
