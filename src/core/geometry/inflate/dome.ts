import type { Raster } from '../pictures/raster.js'
import { edgeCrossing } from './outline.js'

/** The front half of the solid, in cells, with y pointing down. Exactly the points of its rim have z = 0. */
export interface Dome {
  points: [x: number, y: number, z: number][]
  triangles: Triangle[]
}

type Triangle = [number, number, number]

/** The most height, in cells, that one edge may climb. */
const LONGEST_CLIMB = 2

/** Remembers what was made for an edge, so that the triangles on both sides of it share their points. */
function oncePerEdge<T>(make: (from: number, to: number) => T): (from: number, to: number) => T {
  const made = new Map<number, T>()
  return (from, to) => {
    const key = from * 2 ** 26 + to
    const value = made.get(key) ?? make(from, to)
    made.set(key, value)
    return value
  }
}

/** Two triangles for each cell, cut off at the outline. */
function clipGrid(outline: Raster, heights: Float32Array): Dome {
  const { width, height, values } = outline
  const dome: Dome = { points: [], triangles: [] }
  const isInside = (node: number) => values[node]! > 0
  const place = (node: number) => [node % width, Math.floor(node / width)] as const
  const pointOf = Int32Array.from(heights, (z, node) =>
    isInside(node) ? dome.points.push([...place(node), z]) - 1 : -1,
  )
  const rimPoint = oncePerEdge((inside, outside) => {
    const [[x, y], [toX, toY]] = [place(inside), place(outside)]
    const share = edgeCrossing(outline, inside, outside)
    return dome.points.push([x + (toX - x) * share, y + (toY - y) * share, 0]) - 1
  })

  const addClipped = (...nodes: Triangle) => {
    const corners: number[] = []
    for (let i = 0; i < 3; i++) {
      const [node, next] = [nodes[i]!, nodes[(i + 1) % 3]!]
      if (isInside(node)) corners.push(pointOf[node]!)
      if (isInside(node) !== isInside(next))
        corners.push(isInside(node) ? rimPoint(node, next) : rimPoint(next, node))
    }
    for (let i = 2; i < corners.length; i++) dome.triangles.push([corners[0]!, corners[i - 1]!, corners[i]!])
  }

  for (let y = 0; y < height - 1; y++) {
    for (let x = 0; x < width - 1; x++) {
      const topLeft = y * width + x
      const [topRight, bottomLeft, bottomRight] = [topLeft + 1, topLeft + width, topLeft + width + 1]
      // The diagonal follows the higher ground, which keeps a slanted thin part in one piece.
      if (heights[topLeft]! + heights[bottomRight]! >= heights[topRight]! + heights[bottomLeft]!) {
        addClipped(topLeft, bottomLeft, bottomRight)
        addClipped(topLeft, bottomRight, topRight)
      } else {
        addClipped(topLeft, bottomLeft, topRight)
        addClipped(bottomLeft, bottomRight, topRight)
      }
    }
  }
  return dome
}

/** Near the rim one cell can climb ten. Cutting such triangles into even steps is what makes the sides round. */
function splitSteepTriangles({ points, triangles }: Dome): Dome {
  const heightOf = (point: number) => points[point]![2]
  const stepsBetween = oncePerEdge((low, high) => {
    const [[x, y, bottom], [toX, toY, top]] = [points[low]!, points[high]!]
    const steps = Math.ceil((top - bottom) / LONGEST_CLIMB)
    return Array.from({ length: steps - 1 }, (_, step) => {
      const z = bottom + ((top - bottom) * (step + 1)) / steps
      // It is the square of the height that changes evenly across a cell.
      const share = (z * z - bottom * bottom) / (top * top - bottom * bottom)
      return points.push([x + (toX - x) * share, y + (toY - y) * share, z]) - 1
    })
  })

  const split = (triangle: Triangle): Triangle[] => {
    const [low, middle, high] = triangle.toSorted((a, b) => heightOf(a) - heightOf(b)) as Triangle
    if (heightOf(high) - heightOf(low) <= LONGEST_CLIMB) return [triangle]
    const direct = stepsBetween(low, high)
    const detour = [...stepsBetween(low, middle), middle, ...stepsBetween(middle, high)]

    // Zip the two ways from the lowest corner to the highest together.
    const pieces: Triangle[] = [[low, detour[0]!, direct[0]!]]
    const climb = (way: number[], at: number) =>
      at + 1 < way.length ? heightOf(way[at]!) + heightOf(way[at + 1]!) : Infinity
    for (let i = 0, j = 0; i < direct.length - 1 || j < detour.length - 1;) {
      pieces.push([direct[i]!, detour[j]!, climb(direct, i) < climb(detour, j) ? direct[++i]! : detour[++j]!])
    }
    pieces.push([direct.at(-1)!, detour.at(-1)!, high])
    const keepsWinding = triangle[(triangle.indexOf(low) + 1) % 3] === middle
    return keepsWinding ? pieces : pieces.map(([a, b, c]) => [a, c, b])
  }
  return { points, triangles: triangles.flatMap(split) }
}

export function buildDome(outline: Raster, heights: Float32Array): Dome {
  return splitSteepTriangles(clipGrid(outline, heights))
}
