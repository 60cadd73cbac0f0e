import { formatBytes } from '../../core/base/text/format.js'
import type { Download } from '../../core/extensions/weights/download.js'
import { facts, lines } from '../layout.js'

/** Nothing for a download that failed, whose error says it all. */
export function downloadText({ complete, repoId, modelId, variant, folder, bytes }: Download): string {
  if (!complete) return ''
  return lines(
    `Downloaded ${repoId} for ${modelId}.`,
    facts({ Variant: variant, Folder: folder, Size: bytes === null ? null : formatBytes(bytes) }),
  )
}
