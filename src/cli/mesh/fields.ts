import * as z from 'zod'

import { readCount } from '../../core/base/text/counts.js'
import { count, formatBytes } from '../../core/base/text/format.js'
import type { PrintableReport, PrintableStep, SavedMesh } from '../../core/geometry/finishing.js'
import { AXES } from '../../core/geometry/mesh.js'
import { field, positional, text, toggle } from '../fields.js'
import { lines } from '../layout.js'
import { readLength } from '../quantities.js'

export const meshArgument = positional(
  text("A GLB, glTF, OBJ, STL, PLY or 3MF file: a local path, or else one in Modly's workspace."),
)

export const workspaceMeshFlag = field(
  text("The mesh's path in Modly's workspace, such as Default/chair.glb."),
  {
    failsAs: 'VALIDATION_ERROR',
  },
)

const faces = z.int().min(1).optional()
const height = z.number().positive()
const NOT_A_SIZE = 'must be a size above 0, such as 80, 80mm, 8cm or 3in'
const lengthWithUnit = z.string().transform((word, { issues }) => {
  const length = Number(word) > 0 ? Number(word) : readLength(word)
  if (length === undefined) issues.push({ code: 'custom', message: NOT_A_SIZE, input: word })
  return length
})

/** The flags that `mesh convert` and `make` share. `pickFinishing` takes them out of an input again. */
export const finishingFields = {
  faces: field(faces.describe('Simplify to at most this many triangles, such as 5000, 20k or 1.5M.'), {
    readNumber: readCount,
    tool: faces.describe('Simplify to at most this many triangles.'),
  }),
  height: field(
    z
      .union([height, z.object({ millimetres: height })], { error: NOT_A_SIZE })
      .optional()
      .describe(
        "Scale to this size along the input's up axis: 80, 80mm, 8cm or 3in. A size with a unit is written in metres in a GLB, and in millimetres otherwise.",
      ),
    {
      readNumber: readLength,
      tool: z
        .union([height, lengthWithUnit], { error: NOT_A_SIZE })
        .optional()
        .describe(
          'Scale to this size along the input\'s up axis: "80mm", "3in", or a number, which is metres in a GLB.',
        ),
    },
  ),
  up: z.enum(['y', 'z']).optional().describe('Turn the result so that this axis is up. Slicers want z.'),
  inputUp: z
    .enum(AXES)
    .optional()
    .describe(
      "The input's up axis, by default the one that the file names, else y. TripoSR's meshes have z.",
    ),
  printable: toggle('Make closed solids with no specks, voids or overlaps, Z-up and standing on z = 0.'),
}

const STEP_TEXTS: Record<PrintableStep, string> = {
  welded: 'welded cracks and doubles',
  untangled: 'parted shared edges',
  oriented: 'turned faces outwards',
  filled: 'filled holes',
  rebuilt: 'rebuilt the surface from its volume',
  united: 'united overlapping shells',
  removed_voids: 'filled inner voids',
  removed_specks: 'removed specks',
}

export function renderPrintable({ steps, movedPercent }: PrintableReport): string {
  const done = steps.map((step) => STEP_TEXTS[step]).join(', ') || 'it was a sound solid already'
  const moved =
    movedPercent > 0 ? ` 95% of the visible surface stayed within ${movedPercent}% of the diagonal.` : ''
  return `Printable: ${done}.${moved}`
}

const rounded = (length: number) => Number(length.toPrecision(4))

/** A print that is 1 mm tall, or lies on its back, should be noticed before a slicer is opened. */
export function renderInSlicer({ out, size }: Pick<Partial<SavedMesh>, 'out' | 'size'>): string | undefined {
  if (!size || !/\.(stl|3mf)$/i.test(out ?? '')) return undefined
  const [x, y, z] = size.map(rounded)
  return `  In a slicer it is ${z ?? 0} mm tall, on ${x ?? 0} x ${y ?? 0} mm.`
}

export function renderSaved({ out, triangles, bytes, size, companions = [], printable }: SavedMesh): string {
  const facts = [
    triangles !== undefined && count(triangles, 'triangle'),
    size?.map(rounded).join(' x '),
    formatBytes(bytes),
  ]
  return lines(
    `Saved ${out} (${facts.filter(Boolean).join(', ')})`,
    ...companions.map((path) => `  with ${path}`),
    ...(printable ? [`  ${renderPrintable(printable)}`] : []),
  )
}
