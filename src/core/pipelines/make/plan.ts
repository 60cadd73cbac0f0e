import { stat } from 'node:fs/promises'
import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid, isError, ModlyError } from '../../base/errors.js'
import type { MeshFormat } from '../../geometry/formats.js'
import { type Picture, readPicture } from '../../nodes/models/generation.js'
import { checkDestination } from '../../base/system/atomic-write.js'
import { requireRoom } from '../../base/system/disk.js'
import { ifPresent } from '../../base/system/files.js'
import { fingerprint } from '../../base/text/digest.js'
import { ifFinished, type LedgerEntry, nextRound, readLedger } from './ledger.js'
import type { ModelChoice } from './models.js'
import { previewPathOf, type Target } from './targets.js'

/** What is the same for every picture of one `make`. */
export interface Order {
  generator: ModelChoice
  refiner?: ModelChoice | undefined
  format: MeshFormat
  faces: number | undefined
  preview: boolean
  force: boolean
  isBatch: boolean
}

export interface Plan extends Target {
  picture: Picture
  job: string
  round: number
  /** Set if the file is already as it was asked for. */
  finished?: LedgerEntry | undefined
  /** Whether a preview that is there may be replaced. */
  replacesPreview: boolean
}

/** One picture under way. `runIds` grows as its runs start. */
export interface Work {
  plan: Plan
  order: Order
  runIds: string[]
}

/** Says why a file that `make` itself wrote is not skipped, and what to do with a folder. */
async function explainDestination(
  error: unknown,
  image: string,
  entry: LedgerEntry | undefined,
): Promise<unknown> {
  if (!isError(error, 'VALIDATION_ERROR')) return error
  const { details, hint, kind } = error
  if (details?.reason === 'not_a_file') return error.with({ hint: 'Name a file, or use --out-dir.' })
  if (details?.reason !== 'output_exists' || !entry || !(await ifFinished(entry, entry.job))) return error
  const source =
    entry.image === image
      ? 'with another model or other options, or before the picture changed'
      : `from ${entry.image}`
  return new ModlyError(kind, `${error.message} It was made ${source}.`, { hint, details })
}

/** Checks one picture and its destination, and works out what is left to do. It changes nothing. */
export async function planTarget(context: Context, target: Target, order: Order): Promise<Plan> {
  const { image, out } = target
  const { generator, refiner, format, faces, preview, force } = order
  const picture = await readPicture(context, image, 'image')
  if (out === image || (preview && previewPathOf(out) === image)) {
    throw invalid(`The result would replace the picture ${image}.`, {
      field: 'out',
      reason: 'output_is_input',
      hint: 'Choose another name with --out or --out-dir.',
    })
  }

  const job = fingerprint({ picture: picture.sha256, generator, refiner, format, faces })
  const entry = await readLedger(context, out)
  const oldPreview = await ifPresent(stat(previewPathOf(out)))
  const replacesPreview = force || (oldPreview !== undefined && oldPreview.size === entry?.previewBytes)
  const plan = { ...target, picture, job, round: nextRound(entry), replacesPreview }

  const finished = await ifFinished(entry, job)
  if (finished) return { ...plan, finished }
  await checkDestination(out, { replace: force }).catch(async (error: unknown) => {
    throw await explainDestination(error, image, entry)
  })
  await requireRoom(dirname(out))
  if (preview) await checkDestination(previewPathOf(out), { replace: replacesPreview })
  return plan
}
