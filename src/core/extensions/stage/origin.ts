import { join } from 'node:path'

import * as z from 'zod'

import type { Context } from '../../base/context.js'
import { ModlyError } from '../../base/errors.js'
import { readRecordOrWarn, type RecordFormat, writeRecord } from '../../base/system/records.js'
import { isSameRepository, requireRepository } from './repository.js'

export const githubSourceSchema = z.object({
  kind: z.literal('github'),
  repo: z.string(),
  ref: z.string(),
  resolvedRef: z.string(),
  /** The extension's folder in the repository, where that is not its top. */
  subfolder: z.string().optional(),
})

export type GithubSource = z.infer<typeof githubSourceSchema>

const ORIGIN: RecordFormat<GithubSource> = { name: "stage's origin", version: 1, schema: githubSourceSchema }

/** Inside `.git`, where a repository cannot put a false one of its own. */
const originPath = (stage: string) => join(stage, '.git', 'modly-origin.json')

export function writeOrigin(stage: string, source: GithubSource): Promise<void> {
  return writeRecord(originPath(stage), ORIGIN, source)
}

export interface SourceClaim {
  sourceRepo?: string | undefined
  sourceRef?: string | undefined
  sourceCommit?: string | undefined
}

function refuseContradiction(
  origin: GithubSource,
  { sourceRepo: repo, sourceRef: ref, sourceCommit }: SourceClaim,
): void {
  const commit = sourceCommit?.toLowerCase()
  const claims = [
    ['--source-repo', repo, origin.repo, !repo || isSameRepository(repo, origin.repo)],
    ['--source-ref', ref, origin.ref, !ref || ref === origin.ref || ref === origin.resolvedRef],
    [
      '--source-commit',
      commit,
      origin.resolvedRef,
      !commit || (commit.length >= 7 && origin.resolvedRef.startsWith(commit)),
    ],
  ] as const
  const [flag, given = '', recorded] = claims.find(([, , , agrees]) => !agrees) ?? []
  if (!flag) return
  throw new ModlyError('APPLY_SOURCE_MISMATCH', `${flag} is ${given}, but the stage came from ${recorded}.`, {
    hint: `Pass --source-repo ${origin.repo} --source-ref ${origin.ref} --source-commit ${origin.resolvedRef}.`,
  })
}

/** Where a stage came from: its recorded origin, which the flags must agree with, else what all three say. */
export async function resolveSource(
  { warn }: Context,
  stage: string,
  claim: SourceClaim,
): Promise<{ source: GithubSource | undefined; isClaimed: boolean }> {
  const repo = claim.sourceRepo && requireRepository(claim.sourceRepo).repo
  const { sourceRef: ref, sourceCommit: resolvedRef } = claim
  const claimed = repo && ref && resolvedRef ? { kind: 'github' as const, repo, ref, resolvedRef } : undefined
  const origin = await readRecordOrWarn(originPath(stage), ORIGIN, warn)
  if (origin) refuseContradiction(origin, { ...claim, sourceRepo: repo })
  return { source: origin ?? claimed, isClaimed: claimed !== undefined }
}
