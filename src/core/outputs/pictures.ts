import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { openPicture } from '../geometry/pictures/read-image.js'
import { rendererFor } from '../geometry/preview/draw.js'
import { previewMesh } from '../geometry/preview/preview.js'
import { drawSheet, gridFor, type Tile } from '../geometry/preview/sheet.js'
import { type Framing, frameViews } from '../geometry/preview/views.js'
import { readMesh } from '../geometry/read.js'

const PREVIEW_SIZE = 1024
/** Models are shown a picture at about this size, whatever size it has. */
const TAKES_WIDTH = 1536

interface Shown {
  file: string
  kind: string
}

export async function drawPreview(context: Context, request: Shown & { out: string; framing: Framing }) {
  const { file, kind, out, framing } = request
  if (kind === 'mesh') {
    await previewMesh(context, { ...framing, file, out, replace: true })
    return
  }
  const fit = { fit: 'inside', withoutEnlargement: true } as const
  await (await openPicture(file, 'result')).resize(PREVIEW_SIZE, PREVIEW_SIZE, fit).png().toFile(out)
}

async function pixelsOf(context: Context, { file, kind }: Shown, side: number, framing: Framing) {
  if (kind === 'image') {
    const picture = (await openPicture(file, 'input')).ensureAlpha()
    const rgba = await picture.resize(side, side, { fit: 'contain', background: '#0000' }).raw().toBuffer()
    return { width: side, height: side, rgba }
  }
  const mesh = await readMesh(file, { signal: context.signal })
  const [camera] = frameViews(mesh, { ...framing, views: framing.views?.slice(0, 1) ?? ['angled'] }, true)
  return camera && (await rendererFor(context, mesh, side, framing))(camera)
}

export interface TakeTile extends Omit<Tile, 'pixels'> {
  /** Absent for a take that failed. */
  shown?: Shown | undefined
  /** How it is best seen, unless the user has aimed the camera. */
  framing?: Framing | undefined
}

/** The input and its takes side by side, each under its label. */
export async function drawTakes(
  context: Context,
  request: { tiles: TakeTile[]; out: string; framing: Framing },
) {
  const { side } = gridFor(request.tiles.length, TAKES_WIDTH)
  const blank = { width: side, height: side, rgba: Buffer.alloc(side * side * 4) }
  const tiles: Tile[] = []
  for (const { shown, framing: best, ...tile } of request.tiles) {
    const framing = { ...request.framing, ...best, views: request.framing.views ?? best?.views }
    const pixels = shown && (await pixelsOf(context, shown, side, framing).catch(ignoring('drawing a take')))
    context.signal.throwIfAborted()
    tiles.push({ ...tile, pixels: pixels ?? blank })
  }
  await drawSheet(tiles, TAKES_WIDTH).png({ adaptiveFiltering: true }).toFile(request.out)
}
