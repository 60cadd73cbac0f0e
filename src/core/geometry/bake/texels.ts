import { surfaceArea } from '../shape/measure.js'
import { nextCorner } from '../shape/topology.js'

/** `corner` is where the texel's triangle begins in `indices`, and a, b and c are the weights of its vertices. */
export type TexelVisitor = (texel: number, corner: number, a: number, b: number, c: number) => void

/** A texture that is being baked. `covered` is 1 for each texel that has been visited. */
export interface Coverage {
  width: number
  height: number
  covered: Uint8Array
}

export const createCoverage = (width: number, height = width): Coverage => ({
  width,
  height,
  covered: new Uint8Array(width * height),
})

interface Mapped {
  uvs: Float32Array
  indices: Uint32Array
}

/** The share of the texture that the triangles take, where overlaps count twice. */
export function uvArea({ uvs, indices }: Mapped): number {
  const positions = new Float32Array(uvs.length * 1.5).map((_, at) =>
    at % 3 === 2 ? 0 : uvs[at - Math.floor(at / 3)]!,
  )
  return surfaceArea({ positions, indices })
}

function visitInsides({ uvs, indices }: Mapped, { width, height, covered }: Coverage, visit: TexelVisitor) {
  for (let corner = 0; corner < indices.length; corner += 3) {
    const ax = uvs[indices[corner]! * 2]! * width - 0.5
    const ay = uvs[indices[corner]! * 2 + 1]! * height - 0.5
    const bx = uvs[indices[corner + 1]! * 2]! * width - 0.5 - ax
    const by = uvs[indices[corner + 1]! * 2 + 1]! * height - 0.5 - ay
    const cx = uvs[indices[corner + 2]! * 2]! * width - 0.5 - ax
    const cy = uvs[indices[corner + 2]! * 2 + 1]! * height - 0.5 - ay
    const area = bx * cy - by * cx
    if (!area) continue
    const left = Math.max(0, Math.ceil(ax + Math.min(0, bx, cx)))
    const right = Math.min(width - 1, ax + Math.max(0, bx, cx))
    const bottom = Math.min(height - 1, ay + Math.max(0, by, cy))
    for (let y = Math.max(0, Math.ceil(ay + Math.min(0, by, cy))); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const b = ((x - ax) * cy - (y - ay) * cx) / area
        const c = ((y - ay) * bx - (x - ax) * by) / area
        if (b < 0 || c < 0 || b + c > 1 || covered[y * width + x] === 1) continue
        covered[y * width + x] = 1
        visit(y * width + x, corner, 1 - b - c, b, c)
      }
    }
  }
}

/** The texels that an edge crosses without reaching their centres. A sliver has no others. */
function visitEdges({ uvs, indices }: Mapped, { width, height, covered }: Coverage, visit: TexelVisitor) {
  for (let corner = 0; corner < indices.length; corner++) {
    const [from, to] = [indices[corner]! * 2, indices[nextCorner(corner)]! * 2]
    const [x, y] = [uvs[from]! * width, uvs[from + 1]! * height]
    const [dx, dy] = [uvs[to]! * width - x, uvs[to + 1]! * height - y]
    const steps = Math.min(Math.floor(Math.abs(dx) + Math.abs(dy)) + 1, width + height)
    for (let step = 0; step < steps; step++) {
      const share = step / steps
      const column = Math.floor(x + dx * share)
      const texel = Math.floor(y + dy * share) * width + column
      if (column < 0 || column >= width || covered[texel] !== 0) continue
      covered[texel] = 1
      const place = corner % 3
      if (place === 0) visit(texel, corner, 1 - share, share, 0)
      else if (place === 1) visit(texel, corner - 1, 0, 1 - share, share)
      else visit(texel, corner - 2, share, 0, 1 - share)
    }
  }
}

/** Visits, once each, the texels that the parts' triangles touch. UVs outside 0 to 1 are not wrapped. */
export function visitTexels<T extends Mapped>(
  parts: T[],
  coverage: Coverage,
  visitorFor: (part: T, number: number) => TexelVisitor,
): void {
  const visitors = parts.map(visitorFor)
  for (const pass of [visitInsides, visitEdges])
    for (const [number, part] of parts.entries()) pass(part, coverage, visitors[number]!)
}
