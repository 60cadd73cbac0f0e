import { basename, extname } from 'node:path'

import { invalid } from '../base/errors.js'

export const READ_AND_WRITTEN = ['glb', 'obj', 'stl', 'ply', '3mf'] as const
/** The formats that can be written. */
export const MESH_FORMATS = [...READ_AND_WRITTEN, 'usdz'] as const
export const READABLE_FORMATS = [...READ_AND_WRITTEN, 'gltf'] as const

export type MeshFormat = (typeof MESH_FORMATS)[number]
export type ReadableFormat = (typeof READABLE_FORMATS)[number]

/** The format that a path's extension names, in any letter case. */
export function readableFormatOf(path: string): ReadableFormat | undefined {
  return READABLE_FORMATS.find((format) => extname(path).toLowerCase() === `.${format}`)
}

/** As `readableFormatOf`, but also USDZ. Only our own can be read, so no folder is searched for them. */
export const namedFormatOf = (path: string) => readableFormatOf(path) ?? writableFormatOf(path)

export function writableFormatOf(path: string): MeshFormat | undefined {
  return MESH_FORMATS.find((format) => extname(path).toLowerCase() === `.${format}`)
}

/** The format to write, which the output's extension must name. */
export function requireOutputFormat(out: string): MeshFormat {
  const format = writableFormatOf(out)
  if (format) return format
  throw invalid(`${basename(out)} does not end in the extension of a format that can be written.`, {
    field: 'out',
    reason: 'unsupported_extension',
    path: out,
    hint: 'End the name in .glb, .obj, .stl, .ply, .3mf or .usdz.',
  })
}
