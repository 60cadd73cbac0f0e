import type { Axis } from './mesh.js'

// GLB, OBJ, PLY and STL have no field for the up axis. So our files name it where they name their maker, which another
// program overwrites when it saves them, perhaps turned.

export const signature = (up: Axis) => `modly-cli-mcp${up === 'y' ? '' : `, ${up} is up`}`

/** The axis that a signature at the start of a file, or in a glTF's `generator`, names. A Y-up file names none. */
export function signedUpAxis(start: Buffer | string = ''): Axis | undefined {
  const text = typeof start === 'string' ? start : start.toString('latin1', 0, 80)
  return (['x', 'z'] as const).find((axis) => text.includes(signature(axis)))
}
