import { extname } from 'node:path'

import * as z from 'zod'

import { invalid } from '../../base/errors.js'
import { readCount } from '../../base/text/counts.js'
import type { Finishing, Prospect } from '../finishing.js'
import { option, type Purpose, type ValuesOf } from '../option.js'
import { DOUBTFUL_METRES, isForViewers, type placementOptions } from '../placement/options.js'

const BYTES: Record<string, number> = { b: 1, k: 1e3, kb: 1e3, m: 1e6, mb: 1e6, kib: 2 ** 10, mib: 2 ** 20 }
const NOT_A_FILE_SIZE = 'must be a file size of at least 1KB, such as 500KB or 2MB'

/** A KB is 1,000 bytes, which keeps within a limit however that was meant. */
function readBytes(word: string): number | undefined {
  const [, digits = '', unit = 'b'] = /^([\d.,]+) ?([a-z]+)?$/i.exec(word.trim()) ?? []
  return Math.round((readCount(digits) ?? NaN) * (BYTES[unit.toLowerCase()] ?? NaN)) || undefined
}

const fileSize = z
  .int({ error: NOT_A_FILE_SIZE })
  .refine((bytes) => bytes >= 1000, { error: NOT_A_FILE_SIZE })

export const assetOptions = {
  faces: option(z.int().min(1), {
    help: 'Simplify to at most this many triangles, such as 5000, 20k or 1.5M.',
    brief: 'Simplify to at most this many triangles.',
    read: readCount,
  }),
  textureSize: option(z.int().min(16).max(16_384), {
    help: 'The longest side of any texture, in pixels. Smaller ones are not enlarged.',
    brief: 'Longest texture side.',
  }),
  maxSize: option(fileSize, {
    help: 'Write the best-looking GLB or USDZ of at most this size, such as 500KB or 2MB. A KB is 1,000 bytes.',
    brief: 'Such as "500KB".',
    read: readBytes,
    argument: z.union([fileSize, z.string().transform(readBytes).pipe(fileSize)], { error: NOT_A_FILE_SIZE }),
  }),
  lods: option(z.int().min(1).max(8), {
    help: 'Write this many levels of detail: NAME.glb, NAME.lod1.glb and so on. Each has a third of the triangles of the one before, textures half as wide, and the same pivot.',
    brief: 'Levels of detail, a file each.',
  }),
  collider: option(z.boolean(), {
    help: 'Also write NAME.collider.glb: a convex hull of at most 250 triangles, named as Godot and Unreal look for.',
    brief: 'Also write a convex hull.',
  }),
}
type AssetOptions = ValuesOf<typeof assetOptions & typeof placementOptions>

export const ASSET_PURPOSES = {
  game: { format: 'glb', origin: 'bottom', faces: 20_000, textureSize: 2048 },
  web: { format: 'glb', origin: 'bottom', textureSize: 2048 },
  ar: { format: 'usdz', origin: 'bottom', textureSize: 2048 },
} satisfies Record<string, Purpose<AssetOptions>>

export const isAsset = (finishing: Finishing) => finishing.for !== undefined && finishing.for !== 'print'

/** A phone shows a USDZ at its true size. */
export function needsRealSize() {
  return invalid('--for ar needs the real size of the object, and the mesh does not state one.', {
    field: 'height',
    reason: 'needs_real_size',
    hint: 'Give its height with a unit, such as --height 30cm.',
  })
}

export function checkAsset(finishing: Finishing, { format, mayHaveRealSize }: Prospect): void {
  const { height, maxSize, collider, lods = 1, printable } = finishing
  const refuse = (field: string, message: string, hint: string) =>
    invalid(message, { field, reason: 'conflicting_options', hint })
  const isSized = height === undefined ? mayHaveRealSize : typeof height !== 'number'
  if (isAsset(finishing) && isForViewers(format) && typeof height === 'number' && height >= DOUBTFUL_METRES) {
    throw invalid(
      `--height ${height} has no unit, and in a ${format.toUpperCase()} would be ${height} metres.`,
      {
        field: 'height',
        reason: 'needs_unit',
        hint: `Say which you mean: --height ${height}mm, ${height}cm or ${height}m.`,
      },
    )
  }
  if (finishing.for === 'ar' && !isSized) throw needsRealSize()
  if (maxSize && !isForViewers(format)) {
    const message = `--max-size is for GLB and USDZ, not ${format.toUpperCase()}.`
    throw refuse('maxSize', message, 'Use --faces to make another format smaller.')
  }
  if (collider && format !== 'glb')
    throw refuse(
      'collider',
      '--collider is written beside a GLB only.',
      'Write a GLB, or leave --collider out.',
    )
  if (lods > 1 && (format === 'ply' || format === '3mf')) {
    const message = `--lods is not for ${format.toUpperCase()}.`
    throw refuse('lods', message, 'Write a GLB, or convert once for each level with --faces.')
  }
  if (printable && (maxSize || lods > 1 || finishing.for === 'web' || finishing.for === 'ar')) {
    const message = 'A printable solid would not stay one through --max-size, --lods, --for web or --for ar.'
    throw refuse('printable', message, 'Use --faces, whose result is checked.')
  }
}

const beside = (out: string, name: string) =>
  `${out.slice(0, out.length - extname(out).length)}.${name}${extname(out)}`

export const lodFiles = ({ lods = 1 }: Finishing, out: string) =>
  Array.from({ length: lods - 1 }, (_, at) => beside(out, `lod${at + 1}`))
export const colliderFile = (out: string) => beside(out, 'collider')

/** The files that are written beside `out`, as far as the options tell. */
export function furtherFiles(finishing: Finishing, out: string): string[] {
  return [...lodFiles(finishing, out), ...(finishing.collider ? [colliderFile(out)] : [])]
}

export interface AssetState {
  /** Simplifying crossed the seams of the UVs, so the textures are due to be baked anew. */
  hasMovedSeams?: boolean
}

export const assetReport = {
  /** The lean that was taken out, to set the mesh on its base. */
  levelledDegrees: z.number().optional(),
  /** Triangles that were left out because they cannot be seen from outside. */
  hiddenTriangles: z.int().optional(),
  /** The maps that were baked anew. */
  baked: z.array(z.string()).optional(),
  /** How like itself the mesh looks after a size was chosen for it: an SSIM over the subject, of which 1 is the most. */
  likeness: z.number().optional(),
  /** The triangles of each further level of detail. */
  lodTriangles: z.array(z.int()).optional(),
}

/** What `mesh inspect` says of a file as an asset, and the codes of the problems that it finds. */
export const assetFacts = {
  /** The file's bytes that are pictures, and the rest. They are absent where the pictures are in other files. */
  textureBytes: z.int().optional(),
  geometryBytes: z.int().optional(),
}
export const ASSET_PROBLEMS = ['METAL_BY_OMISSION'] as const
