import type { Context } from '../../base/context.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { exists } from '../../base/system/files.js'
import { pathKey } from '../../base/system/paths.js'
import type { PreviewRequest } from '../../geometry/preview/preview.js'
import { nounOf } from '../../nodes/kinds.js'
import {
  fileOf,
  isOwnFile,
  type LedgerEntry,
  readLedger,
  savingEntry,
  stampsOf,
  withOutputLock,
  writeLedger,
} from './ledger.js'
import type { MakeRequest } from './request.js'
import { previewPathOf } from './targets.js'

// chair.glb and chair.stl share chair.preview.png, so a preview has a ledger entry of its own.

const PICTURE_PREVIEW_SIZE = 1024

export async function mayReplacePreview(
  context: Context,
  out: string,
  { force }: MakeRequest,
): Promise<boolean> {
  const path = previewPathOf(out)
  if (force || !(await exists(path))) return force === true
  return isOwnFile(context, (await readLedger(context, path)) ?? (await readLedger(context, out)), path)
}

async function draw(context: Context, kind: unknown, request: PreviewRequest & { out: string }) {
  if (kind !== 'image') {
    const { previewMesh } = await import('../../geometry/preview/preview.js')
    await previewMesh(context, request)
    return
  }
  const { default: sharp } = await import('sharp')
  const fit = { fit: 'inside', withoutEnlargement: true } as const
  const png = await sharp(request.file)
    .rotate()
    .resize(PICTURE_PREVIEW_SIZE, PICTURE_PREVIEW_SIZE, fit)
    .png()
    .toBuffer()
  await writeAtomically(request.out, png, { replace: request.replace })
}

/** Whether `make` has drawn a preview from a file at this entry's path, which a new file there would outdate. */
export async function hasPreview(context: Context, entry: LedgerEntry): Promise<boolean> {
  const path = previewPathOf(entry.out)
  return (await exists(path)) && (await readLedger(context, path))?.report?.of === pathKey(fileOf(entry))
}

/** Gives the path of a saved file's preview, which is drawn unless it is there and shows this very file. */
export async function ensurePreview(
  context: Context,
  entry: LedgerEntry,
  request: MakeRequest,
): Promise<string | undefined> {
  const { kind = 'mesh', content = 'surface' } = entry.report ?? {}
  if (kind === 'mesh' ? content !== 'surface' : kind !== 'image') {
    const what = kind === 'mesh' ? 'a splat, a point cloud or a mesh in this format' : nounOf(String(kind))
    context.warn({ code: 'NO_PREVIEW', message: `There is no preview of ${what}.` })
    return undefined
  }

  const file = fileOf(entry)
  const out = previewPathOf(entry.out)
  const shown = entry.stamps?.[pathKey(file)]?.sha256 ?? entry.job
  return withOutputLock(context, out, async () => {
    const drawn = await readLedger(context, out)
    const isCurrent = drawn ? drawn.job === shown : entry.isPreviewOutdated === false
    const replace = await mayReplacePreview(context, entry.out, request)
    // One that the user has put there stays.
    if ((await exists(out)) && (isCurrent || !replace)) return out
    const noted = { out, image: entry.image, job: shown, round: 0, runIds: [], report: { of: pathKey(file) } }
    await writeLedger(context, await savingEntry({ ...noted, job: '', stamps: drawn?.stamps }))
    // The first release did not name the up axis in a file that it had turned.
    await draw(context, kind, { file, out, inputUp: request.up, replace })
    const stamps = await stampsOf([out])
    await writeLedger(context, { ...noted, state: 'saved', bytes: stamps[pathKey(out)]?.bytes, stamps })
    return out
  })
}
