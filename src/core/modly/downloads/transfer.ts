import { posix } from 'node:path'

import type { JsonObject } from '../../base/text/json.js'
import type { HttpRequest } from '../http.js'
import type { DownloadAbilities } from './abilities.js'

/** An entry of a manifest's `model_sources`. */
export interface Source {
  id: string
  repoId: string
  /** Below the target's folder. */
  destination: string
  raw: JsonObject
}

/** One request for files. `target` is a folder below Modly's models folder: a model's id, or a shared group's. */
export type Transfer = { target: string; variant?: string | undefined } & (
  | {
      repoId: string
      /** A list that is left out is the manifest's. Any list, even an empty one, replaces that. */
      skipPrefixes?: string[] | undefined
      includePrefixes?: string[] | undefined
    }
  | { sources: Source[] }
)

/** Where the file that an event names lies below the target, and the repository that it is from. */
export function locateFile(transfer: Transfer, file: string): { path: string; repoId: string } {
  if ('repoId' in transfer) return { path: file, repoId: transfer.repoId }
  const source = transfer.sources.find(({ id }) => file.startsWith(`${id}/`))
  if (!source) return { path: file, repoId: repositoriesOf(transfer) }
  return { path: posix.join(source.destination, file.slice(source.id.length + 1)), repoId: source.repoId }
}

export function repositoriesOf(transfer: Transfer): string {
  return 'repoId' in transfer ? transfer.repoId : transfer.sources.map(({ repoId }) => repoId).join(', ')
}

export function requestFor(
  transfer: Transfer,
  { takesTokenInHeader }: DownloadAbilities,
  token: string | undefined,
): HttpRequest {
  if ('sources' in transfer) {
    return {
      method: 'POST',
      path: '/model/hf-download-sources',
      query: { model_id: transfer.target },
      json: { sources: transfer.sources.map(({ raw }) => raw) },
      headers: { authorization: token && `Bearer ${token}` },
    }
  }
  const { repoId, target, skipPrefixes, includePrefixes } = transfer
  return {
    path: '/model/hf-download',
    query: {
      repo_id: repoId,
      model_id: target,
      skip_prefixes: skipPrefixes && JSON.stringify(skipPrefixes),
      include_prefixes: includePrefixes && JSON.stringify(includePrefixes),
      token: takesTokenInHeader ? undefined : token,
    },
    headers: { 'x-hf-token': takesTokenInHeader ? token : undefined },
  }
}
