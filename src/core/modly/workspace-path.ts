import { invalid } from '../base/errors.js'
import { isAbsolutePath } from '../base/system/paths.js'

/** Where results go. The Library in Modly's window lists this folder, and not `Default`. */
export const LIBRARY_FOLDER = 'Workflows'

export const SCENE_MANIFEST = 'scene-manifest.json'

const URL_PREFIX = '/workspace/'
const HINT = "Give a path inside Modly's workspace, such as Workflows/chair.glb."

const withSlashes = (path: string) => path.replaceAll('\\', '/')

function below(root: string, path: string): string | undefined {
  const prefix = `${withSlashes(root).replace(/\/+$/, '')}/`
  const isWindows = /^([a-z]:|\/\/)/i.test(prefix)
  const start = path.slice(0, prefix.length)
  return (isWindows ? start.toLowerCase() === prefix.toLowerCase() : start === prefix)
    ? path.slice(prefix.length)
    : undefined
}

/**
 * Makes a workspace path relative, with forward slashes and no empty or `.` segments.
 * An absolute path passes only in Modly's `/workspace/...` form or inside one of `roots`.
 */
export function normalizeWorkspacePath(given: string, field: string, roots: readonly string[] = []): string {
  const refuse = (problem: string, reason: string) =>
    invalid(`The path "${given}" ${problem}.`, { field, reason, path: given, value: given, hint: HINT })

  const path = withSlashes(given.trim())
  if (path.split('/').includes('..')) throw refuse('climbs out of the workspace', 'path_traversal')
  if (/\p{Cc}/u.test(path) || /^[a-z][a-z\d+.-]+:\/\//i.test(path))
    throw refuse('is not a file path', 'invalid_path')

  const inside = isAbsolutePath(path)
    ? [...roots, URL_PREFIX].map((root) => below(root, path)).find((rest) => rest !== undefined)
    : path
  const relative = inside
    ?.split('/')
    .filter((segment) => segment !== '' && segment !== '.')
    .join('/')
  if (relative === undefined || isAbsolutePath(relative))
    throw refuse('is outside the workspace', 'absolute_path')
  if (relative === '') throw refuse('names nothing in the workspace', 'invalid_path')
  if (relative !== relative.trim()) throw refuse('starts or ends with a space', 'invalid_path')
  return relative
}

/** Modly's own form of a workspace path. As in Modly, it is not percent-encoded. */
export function workspaceUrl(path: string): string {
  return `${URL_PREFIX}${path}`
}
