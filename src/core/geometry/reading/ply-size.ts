import { LIMITS } from '../../base/limits.js'
import { checkTriangleLimit } from '../problems.js'
import { CORNER_LIST, PlyScanner } from './ply-scanner.js'
import type { Source } from './source.js'

/** A PLY's header counts faces, not triangles. Where there is room for too many, they are counted before any is stored. */
export async function checkPlySize(source: Source): Promise<void> {
  const scanner = new PlyScanner(source)
  scanner.readHeader()
  const faces = scanner.elements.find(({ name }) => name === 'face')
  const corners = faces?.properties.find(({ name }) => CORNER_LIST.test(name))
  if (!corners || source.size / scanner.leastBytes(corners.type) <= LIMITS.meshTriangles) return

  const values: number[] = []
  let triangles = 0
  for (const { count, properties } of scanner.elements) {
    for (let row = 0; row < count && properties.length > 0; row++) {
      for (const property of properties) {
        const length = scanner.values(property, values)
        if (property === corners) checkTriangleLimit(source.path, (triangles += Math.max(length - 2, 0)))
      }
      if (scanner.isPauseDue) await scanner.pause()
    }
  }
}
