import type { Context } from '../../base/context.js'
import { isObject } from '../../base/text/json.js'
import { fetchRoutes } from '../routes.js'

/** What this Modly's downloads can do. */
export interface DownloadAbilities {
  /** It can fetch only some of a repository's files, as a variant needs. */
  filtersFiles: boolean
  /** It has the route for `model_sources` and `weight_groups`. */
  takesSources: boolean
  takesTokenInHeader: boolean
}

export async function fetchDownloadAbilities(context: Context): Promise<DownloadAbilities> {
  const paths = await fetchRoutes(context)
  const route = paths?.['/model/hf-download']?.get
  const parameters: unknown[] = isObject(route) && Array.isArray(route.parameters) ? route.parameters : []
  const names = parameters.filter(isObject).map(({ name }) => String(name).toLowerCase())
  return {
    // A Modly that hides its routes is tried, and the files are checked afterwards.
    filtersFiles: !paths || names.includes('include_prefixes'),
    takesSources: !paths || '/model/hf-download-sources' in paths,
    takesTokenInHeader: names.includes('x-hf-token'),
  }
}
