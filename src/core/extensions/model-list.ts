import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { listModels } from '../modly/models.js'
import { httpStatusOf } from '../modly/replies.js'
import type { Manifest } from './manifest.js'

/** Modly joins `download_check` to a path, and anything but text then fails its list of every model. */
export function breaksModelList(check: unknown): boolean {
  // Python takes an empty list or object for no check.
  return typeof check === 'object'
    ? Object.keys(check ?? {}).length > 0
    : Boolean(check) && typeof check !== 'string'
}

/** What in a manifest would do that, worded to follow "because". */
export function findListBreaker({ type, nodes }: Manifest): string | undefined {
  const node = type === 'model' ? nodes.find(({ raw }) => breaksModelList(raw.download_check)) : undefined
  return node && `the "download_check" of ${node.fullId} is not one path`
}

/** The installed extension that keeps Modly from listing its models, where the manifests tell. */
export function findListCulprit(
  extensions: { id: string; path: string; manifest: Manifest | undefined }[],
): { cause: string; fix: string } | undefined {
  for (const { id, path, manifest } of extensions) {
    const cause = manifest && findListBreaker(manifest)
    if (!cause) continue
    const fix = `In the manifest.json in ${path}, make "download_check" a single path, and run \`modly ext reload\`. Or run \`modly ext remove ${id}\`.`
    return { cause, fix }
  }
  return undefined
}

/** Whether Modly crashes on its list of models. Any other failure is for other checks to tell. */
export async function isListBroken(context: Context): Promise<boolean> {
  try {
    await listModels(context)
    return false
  } catch (error) {
    if (!(error instanceof ModlyError)) throw error
    return httpStatusOf(error) === 500
  }
}
