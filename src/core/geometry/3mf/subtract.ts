import { once } from '../memoize.js'
import type { Part } from '../mesh.js'
import { combineSolids } from '../printable/manifold.js'
import { mend } from '../printable/mend.js'
import { paint } from '../printable/paint.js'
import { badMesh } from '../problems.js'
import { joinParts } from '../shape/join.js'
import { mergePositions } from '../shape/merge-positions.js'
import { isSolid } from '../shape/shells.js'
import { TriangleTree } from '../shape/triangle-tree.js'
import { withoutCollapsed } from '../shape/triangles.js'

/** A slicer mends what it loads, so a project may hold a shape with holes. */
function closedForm(parts: Part[]): Part | undefined {
  const surface = withoutCollapsed(mergePositions(joinParts({ parts })))
  if (isSolid(surface)) return surface
  const { solids, rest } = mend(surface)
  return rest.indices.length === 0 ? solids : undefined
}

/** What is left of an object's printed shapes, each given as its parts, once its negative ones are cut out. */
export async function subtractShapes(path: string, printed: Part[][], negative: Part[][]): Promise<Part[]> {
  const [solids, hollows] = [printed.map(closedForm), negative.map(closedForm)]
  const isClosed = (shape?: Part) => shape !== undefined
  const left = solids.every(isClosed) && hollows.every(isClosed) && (await combineSolids(solids, hollows))
  if (!left) {
    throw badMesh(
      path,
      'unsupported_feature',
      'has a negative part that cannot be cut out, since a shape is not closed',
      { hint: 'Repair the object in the slicer, or export it from there as an STL.' },
    )
  }
  const source = { parts: printed.flat() }
  const tree = once(() => new TriangleTree(joinParts(source)))
  return (await paint({ positions: left.positions, indices: left.indices }, source, tree)).parts
}
