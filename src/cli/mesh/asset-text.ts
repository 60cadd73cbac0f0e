import { count, formatBytes } from '../../core/base/text/format.js'
import type { Report } from '../../core/geometry/finishing.js'
import type { Inspection } from '../../core/geometry/inspection.js'

const inWords = (slot: string) => slot.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)

export function renderAssetReport(report: Report): string[] {
  const { levelledDegrees, hiddenTriangles, baked, likeness, lodTriangles } = report
  return [
    levelledDegrees &&
      `It leaned by ${levelledDegrees} degrees, and was set on its base. --as-is keeps a lean.`,
    hiddenTriangles && `Left out ${count(hiddenTriangles, 'triangle')} that cannot be seen from outside.`,
    baked && `Baked anew: ${baked.map(inWords).join(', ')}.`,
    likeness && `Sized by its looks, with a likeness of ${likeness} of 1.`,
    lodTriangles &&
      `Further levels of detail: ${lodTriangles.map((one) => count(one, 'triangle')).join(', ')}.`,
  ].filter((line) => typeof line === 'string')
}

/** Rows for `mesh inspect`'s table. */
export function renderAssetFacts({
  textureBytes,
  geometryBytes = 0,
}: Inspection): Record<string, string | undefined> {
  return textureBytes
    ? { Bytes: `${formatBytes(textureBytes)} of textures, ${formatBytes(geometryBytes)} of geometry` }
    : {}
}
