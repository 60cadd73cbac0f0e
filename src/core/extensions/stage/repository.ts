import { ModlyError } from '../../base/errors.js'
import { truncate } from '../../base/text/format.js'

const HOST = /^(?:(?:https?:\/\/)?(?:www\.)?github\.com\/|(?:ssh:\/\/)?git@github\.com[:/])/i
const OWNER_AND_NAME = /^([a-z0-9][\w-]*\/(?!\.+(?:\/|$))[\w.-]+?)(?:\.git)?(?:\/(.*))?$/i

export interface Repository {
  /** `owner/name`. */
  repo: string
  /** The branch, tag or commit that a URL named. */
  ref: string | undefined
}

/** Reads `owner/name` or a github.com URL, as copied from a browser or from git. */
export function parseRepository(text: string): Repository | undefined {
  const isUrl = HOST.test(text)
  const path = isUrl ? text.replace(HOST, '').replace(/\/*([?#].*)?$/, '') : text
  const [, repo, page] = OWNER_AND_NAME.exec(path) ?? []
  if (!repo) return undefined
  if (page === undefined) return { repo, ref: undefined }
  const ref = isUrl ? /^(?:tree|commit|releases\/tag)\/(.+)$/.exec(page)?.[1] : undefined
  return ref ? { repo, ref } : undefined
}

export function requireRepository(text: string): Repository {
  const repository = parseRepository(text)
  if (repository) return repository
  throw new ModlyError('INVALID_USAGE', `"${truncate(text, 100)}" is not a GitHub repository.`, {
    hint: 'Write owner/name or https://github.com/owner/name.',
  })
}

export const repositoryUrl = (repo: string) => `https://github.com/${repo}`

export const isSameRepository = (a: string, b: string) => a.toLowerCase() === b.toLowerCase()
