import { basename } from 'node:path'

import type { Context } from '../../base/context.js'
import { keepPreview } from '../../geometry/preview/keep.js'
import type { MakeResult } from '../make/result.js'
import type { StoredReport } from './report.js'

/** Models are shown a picture at about this size, whatever size it has. */
const SHEET_WIDTH = 1536
/** In a sheet of more, a mesh would be too small to judge. */
const MOST_TILES = 25
const GAP = 12

async function drawContactSheet(previews: readonly string[]): Promise<Buffer> {
  const { default: sharp } = await import('sharp')
  const across = Math.ceil(Math.sqrt(previews.length))
  const size = Math.floor((SHEET_WIDTH - GAP * (across - 1)) / across)
  const tiles: Buffer[] = []
  for (const path of previews)
    tiles.push(await sharp(path).resize(size, size, { fit: 'contain', background: '#fff' }).png().toBuffer())
  return sharp(tiles, { join: { across, shim: GAP, background: '#3d4757' } })
    .png()
    .toBuffer()
}

/** The one picture of a finished make: its only preview, or a contact sheet of the first ones. */
export async function pictureOf(
  context: Context,
  results: readonly MakeResult[],
): Promise<Pick<StoredReport, 'preview' | 'previewOf'>> {
  const shown = results
    .flatMap(({ out, preview, takesPicture, take }) => {
      if (takesPicture) return take === 1 ? [{ out: takesPicture, preview: takesPicture }] : []
      return preview ? [{ out, preview }] : []
    })
    .slice(0, MOST_TILES)
  const previews = shown.map(({ preview }) => preview)
  if (previews.length === 0) return {}
  return {
    preview:
      previews.length === 1 ? previews[0] : await keepPreview(context, await drawContactSheet(previews)),
    ...(results.length > 1 && { previewOf: shown.map(({ out }) => basename(out)) }),
  }
}
