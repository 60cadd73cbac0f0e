import { release } from 'node:os'

import type { Settings } from '../base/settings.js'
import { maskText } from '../base/text/secrets.js'
import type { Check } from './check.js'

/** Spells the home folder `~`, with either kind of slash and in any case, as Windows may. */
function withoutHome(text: string, homeDir: string): string {
  const steps = homeDir.split(/[\\/]+/).map((step) => step.replace(/[^\w]/g, '\\$&'))
  if (!steps.some(Boolean)) return text
  const pattern = steps.join('[\\\\/]+').replace(/\[\\\\\/\]\+$/, '')
  return text.replace(new RegExp(`${pattern}(?![\\w-])`, 'gi'), '~')
}

/** The checks without secrets or the home path, and the same as Markdown for a bug report. */
export function writeReport(
  settings: Settings,
  checks: Check[],
  workerLog: string[] = [],
): { checks: Check[]; report: string } {
  const { homeDir, version, platform, arch } = settings
  const clean = (text: string) => withoutHome(maskText(text), homeDir)
  const cleaned = checks.map(({ id, status, message, fix, calls }) => ({
    id: clean(id),
    status,
    message: clean(message),
    ...(fix && { fix: clean(fix), calls }),
  }))
  const row = (cells: string[]) =>
    `| ${cells.map((cell) => cell.replace(/\s+/g, ' ').replaceAll('|', '\\|')).join(' | ')} |`
  const report = [
    '## modly doctor',
    '',
    `modly-cli-mcp ${version}, Node ${process.versions.node}, ${platform} ${release()} ${arch}`,
    '',
    row(['Check', 'Status', 'Finding', 'Fix']),
    row(['---', '---', '---', '---']),
    ...cleaned.map(({ id, status, message, fix = '' }) => row([id, status, message, fix])),
    // Indented, because a line of the log could close a fence.
    ...(workerLog.length > 0 ? ['', "### The end of the workers' log", ''] : []),
    ...workerLog.map((line) => `    ${clean(line)}`),
  ]
  return { checks: cleaned, report: report.join('\n') }
}
