const SPAN = 2 ** 17

/** One number for a cell of a grid. Cells that lie 131,072 apart may share one. */
export const cellKey = (x: number, y: number, z: number) => (z * SPAN + y) * SPAN + x

export const cellKeyAt = (point: ArrayLike<number>, cell: number) =>
  cellKey(Math.floor(point[0]! / cell), Math.floor(point[1]! / cell), Math.floor(point[2]! / cell))

/** What to add to a cell's key for that of each cell around it, and for its own. */
export const AROUND = [-1, 0, 1].flatMap((z) =>
  [-1, 0, 1].flatMap((y) => [-1, 0, 1].map((x) => cellKey(x, y, z))),
)
