import * as z from 'zod'

import type { MeshFormat } from './formats.js'
import type { Axis } from './mesh.js'

/** A plain number is in the units of the file that is written. */
export type Length = number | { millimetres: number }

/** What is done to a mesh on its way to a file, apart from changing its format. */
export interface Finishing {
  /** The most triangles that the result should have. */
  faces?: number | undefined
  /** The size to scale to, along the input's up axis. */
  height?: Length | undefined
  /** The up axis of the result. Without it the mesh is not turned. */
  up?: 'y' | 'z' | undefined
  /** The up axis of the input. */
  inputUp?: Axis | undefined
  /** Make closed solids of it, Z-up unless `up` says otherwise, and standing on the ground. */
  printable?: boolean | undefined
}

const OPTIONS = ['faces', 'height', 'up', 'inputUp', 'printable'] as const satisfies (keyof Finishing)[]

/** Just the options that are set, as plain JSON in a fixed order. It is empty when there is nothing to do. */
export function pickFinishing(input: Finishing): Finishing {
  return Object.fromEntries(OPTIONS.flatMap((option) => (input[option] ? [[option, input[option]]] : [])))
}

/** glTF is in metres. The other formats are taken to be in millimetres, as slicers read them. */
export function lengthIn(format: MeshFormat, length: Length): number {
  return typeof length === 'number' ? length : length.millimetres / (format === 'glb' ? 1000 : 1)
}

export const PRINTABLE_STEPS = [
  'welded',
  'untangled',
  'oriented',
  'filled',
  'rebuilt',
  'united',
  'removed_voids',
  'removed_specks',
] as const
export type PrintableStep = (typeof PRINTABLE_STEPS)[number]

const printableReport = z.object({
  steps: z.array(z.enum(PRINTABLE_STEPS)),
  /** 95% of the visible surface moved by no more than this percentage of the diagonal. */
  movedPercent: z.number(),
})
export type PrintableReport = z.output<typeof printableReport>

/** What saving a mesh reports. A file that was copied unread has no `size`, and may have no `triangles`. */
export const savedMeshShape = {
  out: z.string(),
  triangles: z.int().optional(),
  bytes: z.int(),
  /** The material library and textures beside an OBJ. */
  companions: z.array(z.string()).optional(),
  /** Along X, Y and Z, in the file's units. */
  size: z.array(z.number()).optional(),
  printable: printableReport.optional(),
}

export type SavedMesh = z.output<z.ZodObject<typeof savedMeshShape>>

export interface Conversion extends Finishing {
  /** Absolute, as is `out`. */
  file: string
  out: string
  format: MeshFormat
  replace: boolean
}

export type Converted = SavedMesh & { triangles: number }
