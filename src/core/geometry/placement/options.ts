import * as z from 'zod'

import type { MeshFormat } from '../formats.js'
import { AXES } from '../mesh.js'
import { lengthOption, option } from '../option.js'

export const isForViewers = (format: MeshFormat) => format === 'glb' || format === 'usdz'
/** Viewers and engines read numbers as metres. A height of this many, with no unit, was likely not meant so. */
export const DOUBTFUL_METRES = 5

const ONE_TURN = String.raw`\s*[xyzXYZ]\s*=\s*[+-]?\d*\.?\d+\s*`
const turns = z.string().refine((word) => new RegExp(`^${ONE_TURN}(,${ONE_TURN})*$`).test(word), {
  error: 'must be degrees about axes, such as y=180 or x=90,y=180',
})

export const placementOptions = {
  height: lengthOption({
    help: 'Scale to this height: 80mm, 8cm, 1.8m or 3in. A plain number is written as it is, so it is millimetres in an STL or 3MF, and metres in a GLB. --for game and web need a unit from 5 up.',
    brief: 'Such as "80mm" or "1.8m". A number is written as it is.',
  }),
  up: option(z.enum(['y', 'z']), {
    help: 'The up axis of the result. By default z for STL, 3MF and a printable OBJ or PLY, and y for GLB and USDZ.',
    brief: "The result's up axis, if not its format's.",
  }),
  inputUp: option(z.enum(AXES), {
    help: "The input's up axis. By default the one that a file of ours names, else the one that fits the picture, else z for STL and 3MF and y for the rest.",
    brief: "The input's up axis, if not its format's.",
  }),
  turn: option(turns, {
    help: "Turn by degrees about the input's axes, in the order given, such as y=180 or x=90,y=180.",
    brief: 'Degrees, such as "x=90,y=180".',
  }),
  origin: option(z.enum(['bottom', 'center']), {
    help: 'Put the pivot under the middle of the mesh, or at its middle.',
    brief: 'The pivot.',
  }),
  asIs: option(z.boolean(), {
    help: 'Leave the numbers and axes as they are, but for what other flags ask.',
    brief: 'Keep numbers and axes.',
  }),
}

export const placementReport = {
  /** The mesh had no known size, and was given one to print at. */
  sizeAssumed: z.boolean().optional(),
}
