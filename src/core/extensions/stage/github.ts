import { mkdir, mkdtemp, realpath } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { renamePatiently } from '../../base/system/atomic-write.js'
import { removeInside } from '../../base/system/files.js'
import { RECORDS_FOLDER } from '../markers.js'
import { checkOut } from './git.js'
import {
  type Inspection,
  inspectStage,
  type Stage,
  type StageDiagnostics,
  unfetchedInspection,
} from './inspect.js'
import { type GithubSource, writeOrigin } from './origin.js'
import { requireRepository } from './repository.js'
import { normalizeSubfolder, pickExtensionFolder } from './subfolder.js'

export interface StageRequest {
  repo: string
  ref?: string | undefined
  subfolder?: string | undefined
  stagingDir?: string | undefined
}

export interface Staging extends Inspection {
  source: Omit<GithubSource, 'resolvedRef'> & { resolvedRef: string | null }
  stagePath: string
}

function stagingFailed(staging: Staging, { code, detail }: StageDiagnostics): ModlyError {
  const { repo, ref } = staging.source
  const isShortCommit = code === 'FETCH_FAILED' && /^[0-9a-f]{7,39}$/i.test(ref)
  return new ModlyError(code, `${repo} at ${ref} cannot be staged. ${detail}`, {
    hint: isShortCommit ? 'Give a commit as all 40 digits of its hash.' : undefined,
    data: { staging },
  })
}

/** Makes one folder of a checkout the whole of it, so that every later step sees an ordinary stage. */
async function narrowTo(folder: string, stagePath: string, parent: string): Promise<void> {
  const [picked, rest] = [`${stagePath}-picked`, `${stagePath}-rest`]
  try {
    await renamePatiently(await realpath(folder), picked)
    await renamePatiently(join(stagePath, '.git'), join(picked, '.git'))
    await renamePatiently(stagePath, rest)
    await renamePatiently(picked, stagePath)
  } finally {
    for (const leftover of [picked, rest]) await removeInside(parent, leftover)
  }
}

/** Fetches a repository into a new folder and inspects it. A stage that fails is removed. */
export async function stageFromGithub(
  context: Context,
  request: StageRequest,
): Promise<{ staging: Staging; stage: Stage; source: GithubSource }> {
  const { repo, ref: refInUrl } = requireRepository(request.repo)
  const subfolder = normalizeSubfolder(request.subfolder)
  const wanted = {
    kind: 'github' as const,
    repo,
    ref: request.ref ?? refInUrl ?? 'HEAD',
    ...(subfolder && { subfolder }),
  }
  const parent = resolve(context.settings.cwd, request.stagingDir ?? tmpdir())
  await mkdir(parent, { recursive: true })
  const stagePath = await mkdtemp(join(parent, 'modly-ext-stage-'))
  try {
    context.progress({ message: `Fetching ${repo}` })
    const source = { ...wanted, resolvedRef: await checkOut(context, stagePath, repo, wanted.ref) }
    const folder = await pickExtensionFolder(stagePath, subfolder, repo).catch(async (error: unknown) => {
      if (!isError(error, 'MANIFEST_MISSING')) throw error
      const { inspection } = await inspectStage(stagePath)
      const diagnostics = { phase: 'inspect', code: 'MANIFEST_MISSING', detail: error.message }
      throw error.with({
        data: { staging: { source, stagePath, ...inspection, status: 'failed', diagnostics } },
      })
    })
    if (subfolder) await narrowTo(folder, stagePath, parent)
    // A repository's own copy of our records would be taken for this machine's.
    await removeInside(stagePath, join(stagePath, RECORDS_FOLDER))
    await writeOrigin(stagePath, source)
    const stage = await inspectStage(stagePath)
    const staging = { source, stagePath, ...stage.inspection }
    if (staging.diagnostics) throw stagingFailed(staging, staging.diagnostics)
    return { staging, stage, source }
  } catch (error) {
    await removeInside(parent, stagePath)
    if (!isError(error, 'FETCH_FAILED', 'FETCH_TOOL_UNAVAILABLE')) throw error
    const diagnostics = { phase: 'fetch', code: error.kind, detail: error.message } as StageDiagnostics
    const staging = {
      source: { ...wanted, resolvedRef: null },
      stagePath,
      ...unfetchedInspection(diagnostics),
    }
    throw stagingFailed(staging, diagnostics)
  }
}
