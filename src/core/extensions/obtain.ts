import { resolve } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { exists, isFolder } from '../base/system/files.js'
import { didYouMean, nearMatches } from '../base/text/suggest.js'
import { withScratchFolder } from '../modly/workspace.js'
import { findOfficial, KNOWN_EXTENSIONS } from './known.js'
import { digestStage } from './stage/contents.js'
import { stageFromGithub } from './stage/github.js'
import { inspectStage, type Stage } from './stage/inspect.js'
import { parseRepository, repositoryUrl, requireRepository } from './stage/repository.js'
import { normalizeSubfolder, pickExtensionFolder } from './stage/subfolder.js'
import type { NewVersion } from './store/candidate.js'

/** What to install. */
export type Wanted =
  | { kind: 'github'; repo: string; ref: string | undefined; subfolder?: string | undefined }
  | { kind: 'folder'; path: string }

function knownNamesLike(text: string): string[] {
  const ids = nearMatches(text, new Set(KNOWN_EXTENSIONS.map(({ id }) => id)))
  const known = ids.flatMap((near) => KNOWN_EXTENSIONS.filter(({ id }) => id === near))
  return known.map(({ id, repo, official }) => (official ? id : repo))
}

/**
 * Reads `owner/name`, a URL, the name of an official extension or a folder. What is on disk wins, so `downloads/x.zip`
 * is never looked for on GitHub.
 */
export async function readWanted(
  { settings }: Context,
  text: string,
  { ref, subfolder }: { ref?: string | undefined; subfolder?: string | undefined },
): Promise<Wanted> {
  const path = resolve(settings.cwd, text)
  if (await isFolder(path)) {
    if (ref === undefined)
      return { kind: 'folder', path: await pickExtensionFolder(path, normalizeSubfolder(subfolder), path) }
    throw invalid(`${path} is a folder, so --ref does not apply.`, {
      field: 'ref',
      reason: 'not_a_repository',
      hint: 'Leave --ref out, or name the repository by its URL.',
    })
  }
  const isFile = await exists(path)
  const name = findOfficial(text)?.repo ?? text
  if (!isFile && (parseRepository(name) || /^(\w+:\/\/|git@)/.test(name))) {
    const repository = requireRepository(name)
    return { kind: 'github', repo: repository.repo, ref: ref ?? repository.ref, subfolder }
  }
  throw invalid(
    `"${text}" is ${isFile ? 'a file, not a folder' : 'neither a folder nor a GitHub repository'}.`,
    {
      field: 'source',
      reason: 'not_a_folder',
      hint: `${didYouMean(isFile ? [] : knownNamesLike(text))}Write owner/name, a github.com URL, an official name from \`modly ext search\`, or the folder that holds manifest.json. Unpack an archive first.`,
    },
  )
}

function requireManifest({ path, manifest, inspection: { diagnostics } }: Stage) {
  if (manifest) return manifest
  throw new ModlyError(
    diagnostics?.code ?? 'MANIFEST_INVALID',
    diagnostics?.detail ?? `${path} is not an extension.`,
  )
}

/** Lends a prepared stage of what is wanted. A folder is its own stage, and is only read. */
export async function withNewVersion<T>(
  context: Context,
  wanted: Wanted,
  use: (version: NewVersion) => Promise<T>,
): Promise<T> {
  if (wanted.kind === 'folder') {
    const stage = await inspectStage(wanted.path)
    const manifest = requireManifest(stage)
    return use({
      stage,
      manifest,
      sourceUrl: undefined,
      source: { ...wanted, digest: await digestStage(wanted.path) },
    })
  }
  return withScratchFolder(context, async (stagingDir) => {
    const { stage, source } = await stageFromGithub(context, { ...wanted, stagingDir })
    return use({ stage, manifest: requireManifest(stage), source, sourceUrl: repositoryUrl(source.repo) })
  })
}
