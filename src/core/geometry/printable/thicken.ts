import { setImmediate } from 'node:timers/promises'

import type { Part, Vector } from '../mesh.js'
import { AROUND, cellKey, cellKeyAt } from '../shape/cells.js'
import { joinParts } from '../shape/join.js'
import { mergePositions } from '../shape/merge-positions.js'
import { coverTriangle } from '../shape/samples.js'
import { findShells, measureShells } from '../shape/shells.js'
import type { TriangleTree } from '../shape/triangle-tree.js'
import { filterTriangles } from '../shape/triangles.js'
import { contour } from './contour.js'
import { Probe } from './probe.js'
import { coarsen } from './rebuild.js'
import type { Volume } from './volume.js'
import { findThinSpots, WALL_TOLERANCE } from './walls.js'

/*
 * Wherever a solid is too thin, a ball as wide as the wall is put into the middle of it. The balls together are a
 * second solid to unite with the first, so all that is thick enough keeps its triangles.
 */

/** The first look takes a point for each square of the wall's size, within these bounds. */
const LOOKS = { least: 4000, most: 25_000 }
/** The balls' radius in cells, at best and at least. */
const RADIUS = { fine: 1.6, coarse: 1 }
/** The balls are this much wider than the wall, since the grid and the gaps between them take some away. */
const SURPLUS = 1.12
/** The grid gets coarser so that the thin surface, and the whole, have no more cells than these. */
const MOST_CELLS = { thin: 400_000, all: 5_000_000 }
const BLOCK = 12
const SIDE = BLOCK + 1
const TRIANGLES_PER_PAUSE = 20_000

/** A grid of which only the blocks near a ball exist. A node holds its squared distance from the nearest centre. */
class Balls {
  private readonly blocks = new Map<number, Volume>()
  private readonly reach: number

  /** The radius is in cells. */
  constructor(
    private readonly cell: number,
    private readonly radius: number,
  ) {
    this.reach = radius + 0.8
  }

  add(x: number, y: number, z: number): void {
    const { cell, reach } = this
    const [cx, cy, cz] = [x / cell, y / cell, z / cell]
    // A node on the side of a block belongs to the next block too.
    for (let k = Math.ceil((cz - reach) / BLOCK) - 1; k * BLOCK <= cz + reach; k++) {
      for (let j = Math.ceil((cy - reach) / BLOCK) - 1; j * BLOCK <= cy + reach; j++) {
        for (let i = Math.ceil((cx - reach) / BLOCK) - 1; i * BLOCK <= cx + reach; i++)
          this.stamp(this.blockAt(i, j, k), cx, cy, cz)
      }
    }
  }

  surface(): Part | undefined {
    const parts = [...this.blocks.values()].map((block) =>
      contour({ ...block, values: block.values.map((squared) => Math.sqrt(squared) - this.radius) }),
    )
    return parts.length > 0 ? mergePositions(joinParts({ parts })) : undefined
  }

  private blockAt(i: number, j: number, k: number): Volume {
    let block = this.blocks.get(cellKey(i, j, k))
    if (!block) {
      const values = new Float32Array(SIDE ** 3).fill(this.reach ** 2)
      block = { first: [i * BLOCK, j * BLOCK, k * BLOCK], cell: this.cell, nodes: [SIDE, SIDE, SIDE], values }
      this.blocks.set(cellKey(i, j, k), block)
    }
    return block
  }

  private stamp({ first, values }: Volume, cx: number, cy: number, cz: number): void {
    const { reach } = this
    const left = Math.max(Math.ceil(cx - reach), first[0])
    const right = Math.min(cx + reach, first[0] + BLOCK)
    for (let z = Math.max(Math.ceil(cz - reach), first[2]); z <= cz + reach && z <= first[2] + BLOCK; z++) {
      for (let y = Math.max(Math.ceil(cy - reach), first[1]); y <= cy + reach && y <= first[1] + BLOCK; y++) {
        const across = (y - cy) * (y - cy) + (z - cz) * (z - cz)
        let node = (((z - first[2]) * SIDE + y - first[1]) * SIDE + left - first[0]) | 0
        for (let x = left; x <= right; x++, node++) {
          const squared = across + (x - cx) * (x - cx)
          if (squared < values[node]!) values[node] = squared
        }
      }
    }
  }
}

function withoutVoids(solid: Part): Part {
  const shells = findShells(solid)
  const { volumes } = measureShells(solid, shells)
  return filterTriangles(solid, (triangle) => volumes[shells.shellOf[triangle]!]! > 0)
}

interface Thickening {
  area: number
  wall: number
  /** The thickness to give, which is more than `wall` for a print that will yet be scaled down. */
  grownTo: number
  /** The height at which the solid will be cut. What lies below does not count. */
  floor: number
  signal: AbortSignal
}

/** What to unite with a solid so that no wall or strut of it is too thin. It may reach below the floor. */
export async function thickeningFor(tree: TriangleTree, options: Thickening): Promise<Part | undefined> {
  const { area, wall, grownTo, floor, signal } = options
  const looks = Math.min(Math.max(area / wall ** 2, LOOKS.least), LOOKS.most)
  const spots = findThinSpots(tree, area, wall, looks, floor)
  if (spots.length === 0) return undefined

  const patch = Math.max(wall, Math.sqrt(area / looks)) * 2
  const suspect = new Set<number>()
  for (const key of new Set(spots.map(({ point }) => cellKeyAt(point, patch))))
    for (const step of AROUND) suspect.add(key + step)

  const wanted = (grownTo * SURPLUS) / 2
  const cellArea = area * Math.max(spots.length / looks / MOST_CELLS.thin, 1 / MOST_CELLS.all)
  const cell = Math.max(wanted / RADIUS.fine, Math.sqrt(cellArea))
  const radius = Math.max(wanted, cell * RADIUS.coarse)
  const balls = new Balls(cell, radius / cell)
  const probe = new Probe(tree)
  for (let corner = 0; corner < tree.surface.indices.length; corner += 3) {
    coverTriangle(tree.surface, corner, cell * 0.8, (point) => {
      if (!suspect.has(cellKeyAt(point, patch))) return
      const thickness = probe.goTo(point, corner).thickness(wall * WALL_TOLERANCE, floor)
      if (thickness === Infinity) return
      const [x, y, z] = [0, 1, 2].map(
        (axis) => point[axis]! - (probe.normal[axis]! * thickness) / 2,
      ) as Vector
      // On the floor a wall grows upwards only, and keeps its full width down to the cut.
      if (z < floor + radius) balls.add(x, y, floor)
      balls.add(x, y, Math.max(z, floor + radius))
    })
    if (corner % (TRIANGLES_PER_PAUSE * 3) === 0) await setImmediate(undefined, { signal })
  }
  const surface = balls.surface()
  return surface && withoutVoids(await coarsen(surface, radius * 0.06))
}
