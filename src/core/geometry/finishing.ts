import * as z from 'zod'

import { ASSET_PURPOSES, assetOptions, assetReport, checkAsset } from './assets/options.js'
import type { MeshFormat } from './formats.js'
import { option, type ValuesOf } from './option.js'
import { checkPaint, paintOptions, paintReport } from './paint/options.js'
import { placementOptions, placementReport } from './placement/options.js'
import { checkPrint, impliedByPrint, PRINT_PURPOSES, printOptions, printReport } from './printable/options.js'

/* What can be asked of finishing, and what it reports. This loads with every command, so it holds no geometry. */

export { furtherFiles } from './assets/options.js'

const PURPOSES = { ...PRINT_PURPOSES, ...ASSET_PURPOSES }
type PurposeName = keyof typeof PURPOSES

export const finishingShape = {
  for: option(z.enum(Object.keys(PURPOSES) as PurposeName[]), {
    help: 'What the mesh is for. This sets the format and other flags, and a flag that you give wins.',
    brief: 'Sets the format and other options for a purpose.',
  }),
  ...placementOptions,
  ...paintOptions,
  ...printOptions,
  ...assetOptions,
}

/** What is done to a mesh on its way to a file, apart from changing its format. */
export type Finishing = ValuesOf<typeof finishingShape>
export const FINISHING_OPTIONS = Object.keys(finishingShape) as (keyof Finishing)[]

/** Just the options that are set, as plain JSON in a fixed order. It is empty when there is nothing to do. */
export function pickFinishing(input: Finishing): Finishing {
  return Object.fromEntries(FINISHING_OPTIONS.flatMap((key) => (input[key] ? [[key, input[key]]] : [])))
}

/** The format that `--for` asks for, where neither `--format` nor `--out` names one. */
export function formatFor(finishing: Finishing): MeshFormat | undefined {
  return finishing.for && PURPOSES[finishing.for].format
}

/** The options with all that they imply filled in. */
export function settleFinishing(asked: Finishing): Finishing {
  const finishing = { ...(asked.for && PURPOSES[asked.for]), ...pickFinishing(asked) }
  return pickFinishing({ ...impliedByPrint(finishing), ...finishing })
}

/** What is known of a conversion before there is a mesh. */
export interface Prospect {
  format: MeshFormat
  hasPicture: boolean
  /** False for a mesh that is yet to be generated. A file may state its own size. */
  mayHaveRealSize: boolean
}

/** Refuses a request that cannot succeed, before anything is generated for it. */
export function checkFinishing(asked: Finishing, prospect: Prospect): void {
  const finishing = settleFinishing(asked)
  for (const check of [checkPaint, checkPrint, checkAsset]) check(finishing, prospect)
}

const reportShape = { ...placementReport, ...paintReport, ...printReport, ...assetReport }
export type Report = ValuesOf<typeof reportShape>

/** What saving a mesh reports. A file that was copied unread has no `size`, and may have no `triangles`. */
export const savedMeshShape = {
  out: z.string(),
  triangles: z.int().optional(),
  bytes: z.int(),
  /** The other files that were written: an OBJ's material library and textures, LODs and a collider. */
  companions: z.array(z.string()).optional(),
  /** Along X, Y and Z, in the file's units. */
  size: z.array(z.number()).optional(),
  ...reportShape,
}

export type SavedMesh = ValuesOf<typeof savedMeshShape>

/** The pictures that a mesh was made from, as absolute paths. */
export interface Pictures {
  picture?: string | undefined
  /** Further pictures of the subject, by the name of their side. */
  views?: Record<string, string> | undefined
}

/** Plain JSON, so that another process can do it. */
export interface Conversion extends Finishing, Pictures {
  /** Absolute, as is `out`. */
  file: string
  out: string
  format: MeshFormat
  replace: boolean
  /** As Modly exports: never turned or moved, and scaled only from one known unit to another. */
  likeModly?: boolean | undefined
}

export type Converted = SavedMesh & { triangles: number }
