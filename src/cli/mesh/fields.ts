import * as z from 'zod'

import type { Context } from '../../core/base/context.js'
import { invalid } from '../../core/base/errors.js'
import { userPath } from '../../core/base/system/user-paths.js'
import { count, formatBytes } from '../../core/base/text/format.js'
import {
  type Finishing,
  FINISHING_OPTIONS,
  finishingShape,
  type Pictures,
  type Report,
  type SavedMesh,
} from '../../core/geometry/finishing.js'
import { notesOf } from '../../core/geometry/option.js'
import { field, positional, text } from '../fields.js'
import { lines } from '../layout.js'
import { renderAssetReport } from './asset-text.js'
import { renderPaintReport } from './paint-text.js'
import { renderPrintReport } from './print-text.js'

export const meshArgument = positional(
  text("A GLB, glTF, OBJ, STL, PLY or 3MF file: a local path, or else one in Modly's workspace."),
)

export const workspaceMeshFlag = field(
  text("The mesh's path in Modly's workspace, such as Workflows/chair.glb."),
  {
    failsAs: 'VALIDATION_ERROR',
  },
)

/** A finishing option as a flag and a tool argument. */
export function optionField<Key extends keyof Finishing>(key: Key, description?: string) {
  const schema: z.ZodType = finishingShape[key]
  const { help, brief, read, argument = schema } = notesOf(schema)
  return field(schema.describe(description ?? help), {
    ...(read && { readNumber: read }),
    tool: argument.optional().describe(description ?? brief),
  }) as (typeof finishingShape)[Key]
}

/** The flags that `mesh convert` and `make` share. `pickFinishing` takes them out of an input again. */
export const finishingFields = Object.fromEntries(
  FINISHING_OPTIONS.map((key) => [key, optionField(key)]),
) as typeof finishingShape

export const pictureFields = {
  picture: text('The picture that the mesh was made from.').optional(),
  view: z
    .array(z.string().trim().min(1))
    .optional()
    .describe('Another picture of the subject, as name=file, such as left=left.png.'),
}

export function picturesOf(
  { settings }: Context,
  { picture, view = [] }: { picture?: string | undefined; view?: string[] | undefined },
): Pictures {
  const views = view.map((pair) => {
    const [, name, file] = /^([^=]+)=(.+)$/s.exec(pair) ?? []
    if (name && file) return [name.trim().toLowerCase(), userPath(settings, file)] as const
    throw invalid(`--view ${pair} is not name=file.`, {
      field: 'view',
      reason: 'invalid_format',
      hint: 'Write it as --view left=left.png.',
    })
  })
  return {
    ...(picture !== undefined && { picture: userPath(settings, picture) }),
    ...(views.length > 0 && { views: Object.fromEntries(views) }),
  }
}

const rounded = (length: number) => Number(length.toPrecision(4))

const renderSizeReport = ({ sizeAssumed }: Report) =>
  sizeAssumed ? ['It had no real size, so its longest side was made 50 mm. --height sets another.'] : []

/** What finishing did, as indented lines. */
export function renderReport(report: Report): string[] {
  return [renderSizeReport, renderPaintReport, renderPrintReport, renderAssetReport]
    .flatMap((render) => render(report))
    .map((line) => `  ${line}`)
}

export function renderInSlicer({ out, size }: Partial<SavedMesh>): string | undefined {
  if (!size || !/\.(stl|3mf)$/i.test(out ?? '')) return undefined
  const [x, y, z] = size.map(rounded)
  return `  In a slicer it is ${z ?? 0} mm tall, on ${x ?? 0} x ${y ?? 0} mm.`
}

export function renderSaved(saved: SavedMesh): string {
  const { out, triangles, bytes, size, companions = [] } = saved
  const facts = [
    triangles !== undefined && count(triangles, 'triangle'),
    size?.map(rounded).join(' x '),
    formatBytes(bytes),
  ]
  return lines(
    `Saved ${out} (${facts.filter(Boolean).join(', ')})`,
    ...companions.map((path) => `  with ${path}`),
    ...renderReport(saved),
  )
}
