import { stat } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ifPresent } from '../../base/system/files.js'
import { PART_ENDING } from '../../modly/downloads/size-check.js'
import { readUnfinished, type TransferKey } from '../../modly/downloads/unfinished.js'
import { type ModelsFolder, relativePathFault } from '../../modly/models-folder.js'
import type { KnownModel } from './catalog.js'
import { listFiles, totalBytes, unmetChecks, type WeightFile } from './files.js'
import { type FileSet, selects, sourcedFolders } from './layout.js'

/** A piece of a model's weights that is downloaded as one: its common files, a variant, or a sourced folder. */
export interface Part extends TransferKey {
  state: 'present' | 'partial' | 'missing'
  /** A file that is unfinished or missing, below the target. */
  file: string | undefined
  bytes: number
  /** False for the plain `hf_repo`, which Modly or the extension may fetch during the first run. */
  mustBeDownloaded: boolean
}

type Wanted = TransferKey & FileSet & Pick<Part, 'mustBeDownloaded'>

function wantedParts({ id, layout }: KnownModel): Wanted[] {
  const { common, variants } = layout
  const everything = { includePrefixes: [], skipPrefixes: [], mustBeDownloaded: true }
  return [
    ...(common ? [{ ...common, target: id, mustBeDownloaded: false }] : []),
    ...variants.map((variant) => ({ ...variant, target: id, variant: variant.id, mustBeDownloaded: true })),
    ...sourcedFolders(layout).map(({ target, checks }) => ({ target, checks, ...everything })),
  ]
}

/** A partial file beside a finished one is only a leftover. */
function findPartialFile(wanted: Wanted, files: WeightFile[]): string | undefined {
  const paths = new Set(files.map(({ path }) => path))
  return [...paths]
    .filter((path) => path.endsWith(PART_ENDING))
    .map((path) => path.slice(0, -PART_ENDING.length))
    .find((path) => selects(wanted, path) && !paths.has(path))
}

async function findShortFile(folder: string, unfinished: Map<string, number | null>) {
  for (const [path, bytes] of unfinished) {
    if (relativePathFault(path)) continue
    const stats = await ifPresent(stat(join(folder, path)))
    if (!stats || stats.size < (bytes ?? 0)) return path
  }
  return undefined
}

async function judgeOnDisk(
  context: Context,
  models: ModelsFolder,
  wanted: Wanted,
  { listed, manifest }: KnownModel,
  filesOf: (folder: string) => Promise<WeightFile[]>,
): Promise<Pick<Part, 'state' | 'file' | 'bytes'>> {
  const folder = join(models.path ?? '', wanted.target)
  const files = (await filesOf(folder)).filter(({ path }) => selects(wanted, path))
  const bytes = totalBytes(files)
  const unfinished =
    findPartialFile(wanted, await filesOf(folder)) ??
    (files.length > 0
      ? await findShortFile(folder, await readUnfinished(context, models, wanted))
      : undefined)
  if (unfinished) return { state: 'partial', file: unfinished, bytes }

  const [unmet] = await unmetChecks(folder, wanted.checks)
  const isThere = wanted.checks.length > 0 ? !unmet : files.length > 0
  // A generator may keep its weights elsewhere, or have a check that is unknown here, and then only Modly can tell.
  const said = wanted.mustBeDownloaded ? undefined : listed?.downloaded
  if (said === true || (isThere && (manifest || said !== false)))
    return { state: 'present', file: undefined, bytes }
  return { state: wanted.mustBeDownloaded && files.length > 0 ? 'partial' : 'missing', file: unmet, bytes }
}

async function judgeRemotely(
  context: Context,
  models: ModelsFolder,
  wanted: Wanted,
  { listed }: KnownModel,
): Promise<Pick<Part, 'state' | 'file' | 'bytes'>> {
  const [file] = (await readUnfinished(context, models, wanted)).keys()
  if (listed?.downloaded === false) return { state: 'missing', file: undefined, bytes: 0 }
  return { state: file ? 'partial' : 'present', file, bytes: 0 }
}

/** Looks at each part of a model's weights. Where the folder is out of reach, Modly's word is taken. */
export function judgeParts(context: Context, models: ModelsFolder, model: KnownModel): Promise<Part[]> {
  const listings = new Map<string, Promise<WeightFile[]>>()
  const filesOf = (folder: string) => {
    const files = listings.get(folder) ?? listFiles(folder)
    listings.set(folder, files)
    return files
  }
  return Promise.all(
    wantedParts(model).map(async (wanted) => ({
      target: wanted.target,
      variant: wanted.variant,
      mustBeDownloaded: wanted.mustBeDownloaded,
      ...(models.isReachable
        ? await judgeOnDisk(context, models, wanted, model, filesOf)
        : await judgeRemotely(context, models, wanted, model)),
    })),
  )
}
