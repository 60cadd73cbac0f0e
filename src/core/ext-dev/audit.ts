import { visit } from 'jsonc-parser'

import { checkArm64 } from './checks/arm64.js'
import { checkEntry } from './checks/entry.js'
import { checkGenerator } from './checks/generator.js'
import { checkKeys } from './checks/keys.js'
import { checkManifest } from './checks/manifest.js'
import { checkNodes } from './checks/nodes.js'
import { checkParams } from './checks/params.js'
import { checkSetup } from './checks/setup.js'
import type { Extension } from './extension.js'
import { type Finding, found, pointerTo, shown } from './findings.js'
import { type RuleId, SEVERITIES } from './rules.js'

const CHECKS = [
  checkManifest,
  checkNodes,
  checkGenerator,
  checkEntry,
  checkSetup,
  checkKeys,
  checkParams,
  checkArm64,
]
const MOST_PER_RULE = 25

/** What parsing throws away: the line of each value, and the keys that were given twice. */
function scanManifest(text: string): { lines: Map<string, number>; duplicates: Finding[] } {
  const lines = new Map<string, number>()
  const duplicates: Finding[] = []
  const openObjects: Set<string>[] = []
  visit(text, {
    onObjectBegin: (_offset, _length, line, _column, path) => {
      openObjects.push(new Set())
      lines.set(pointerTo(path()), line + 1)
    },
    onObjectEnd: () => openObjects.pop(),
    onObjectProperty: (key, _offset, _length, line, _column, parent) => {
      const path = [...parent(), key]
      if (openObjects.at(-1)?.has(key)) duplicates.push(found('key-duplicate', path, { key: shown(key) }))
      openObjects.at(-1)?.add(key)
      lines.set(pointerTo(path), line + 1)
    },
  })
  return { lines, duplicates }
}

/** Applies every rule that the files decide, adds `more`, and gives the findings gravest first. */
export function audit(extension: Extension, more: Finding[]): Finding[] {
  const { lines, duplicates } = scanManifest(extension.manifestText)
  const counts = new Map<RuleId, number>()
  const findings: Finding[] = []
  for (const batch of [more, extension.syntax, duplicates, ...CHECKS.map((check) => check(extension))]) {
    for (const finding of batch) {
      const earlier = counts.get(finding.rule) ?? 0
      counts.set(finding.rule, earlier + 1)
      const line = finding.pointer ? lines.get(finding.pointer) : undefined
      if (earlier < MOST_PER_RULE) findings.push({ ...finding, ...(line && { line }) })
    }
  }
  return findings.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity))
}
