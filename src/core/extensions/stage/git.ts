import { devNull } from 'node:os'

import type { Context } from '../../base/context.js'
import { messageOf, ModlyError, systemCode } from '../../base/errors.js'
import { runProgram } from '../../base/system/child-process.js'
import { truncate } from '../../base/text/format.js'
import { repositoryUrl } from './repository.js'

const TIMEOUT_MS = 30 * 60_000
/** Inherited from a git hook, these would point our commands at the user's own repository. */
const REPOSITORY_VARIABLE = /^GIT_(DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR)$/
/** Each of these, set to a relative path in the user's config, would run a file of the checkout. */
const NO_CODE = ['-c', `core.hooksPath=${devNull}`, '-c', 'core.fsmonitor=false']

const isCommit = (ref: string) => /^[0-9a-f]{40}$/i.test(ref)

/** Runs the user's git with the user's config, so that proxies and credentials work. */
async function git({ settings, signal }: Context, cwd: string | undefined, args: string[]): Promise<string> {
  const inherited = Object.entries(settings.env).filter(([name]) => !REPOSITORY_VARIABLE.test(name))
  const env = { ...Object.fromEntries(inherited), GIT_TERMINAL_PROMPT: '0' }
  const result = await runProgram('git', [...NO_CODE, ...args], {
    env,
    cwd,
    signal,
    timeoutMs: TIMEOUT_MS,
  }).catch((error: unknown) => {
    signal.throwIfAborted()
    const reason = systemCode(error) === 'ENOENT' ? 'it is not on PATH' : messageOf(error)
    throw new ModlyError('FETCH_TOOL_UNAVAILABLE', `git cannot be run: ${reason}.`)
  })
  signal.throwIfAborted()
  if (result.exitCode === 0) return result.stdout.trim()
  const said = truncate(result.stderr.replace(/\s+/g, ' ').trim(), 500) || 'it stopped without a message.'
  throw new ModlyError('FETCH_FAILED', `git ${args[0] ?? ''} failed: ${said}`)
}

/** After `--` a ref is no option, but git would still read it as a refspec or a pattern. */
function refusePattern(ref: string): void {
  if (!/^[+^-]|[\s:*?[\\]/.test(ref)) return
  throw new ModlyError('FETCH_FAILED', `"${truncate(ref, 80)}" is not the name of a branch, tag or commit.`)
}

/** Checks one commit out into an empty folder, and gives its hash. */
export async function checkOut(context: Context, folder: string, repo: string, ref: string): Promise<string> {
  refusePattern(ref)
  await git(context, folder, ['init', '--quiet'])
  await git(context, folder, ['remote', 'add', 'origin', repositoryUrl(repo)])
  await git(context, folder, ['fetch', '--quiet', '--depth', '1', '--no-tags', '--', 'origin', ref])
  await git(context, folder, ['checkout', '--quiet', '--detach', 'FETCH_HEAD'])
  return git(context, folder, ['rev-parse', 'HEAD'])
}

/** The commit that a ref names now, found without downloading it. */
export async function latestCommit(context: Context, repo: string, ref: string): Promise<string> {
  if (isCommit(ref)) return ref.toLowerCase()
  refusePattern(ref)
  const listing = await git(context, undefined, ['ls-remote', '--', repositoryUrl(repo), ref, `${ref}^{}`])
  const commits = new Map(
    listing.split('\n').map((line) => line.trim().split('\t').reverse() as [string, string]),
  )
  // In git's own order, with the commit of an annotated tag before the tag itself.
  const names = ['', 'refs/', 'refs/tags/', 'refs/heads/'].flatMap((prefix) => [
    `${prefix}${ref}^{}`,
    prefix + ref,
  ])
  const commit = names.map((name) => commits.get(name)).find(Boolean)
  if (!commit) throw new ModlyError('FETCH_FAILED', `${repo} has no branch or tag "${ref}".`)
  return commit
}
