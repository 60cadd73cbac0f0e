import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { hashFile } from '../base/system/file-hash.js'
import { isAbsolutePath } from '../base/system/paths.js'
import { readTextFile } from '../base/text/decode.js'
import { backendIdentity } from '../modly/address.js'
import { wasModlyElsewhere } from '../modly/last-seen.js'
import { isModlyElsewhere } from '../modly/location.js'
import { findWorkspaceFile, withWorkspaceFile, workspaceFileState } from '../modly/workspace.js'
import { isKnownKind, kindOfFileName } from '../nodes/kinds.js'
import type { Node } from '../nodes/node.js'
import { textValue, type Value } from '../nodes/values.js'
import type { RunRecord } from '../runs/record.js'

/** FAT rounds a file's time up to two seconds, and HTTP gives whole ones. */
const CLOCK_SLACK_MS = 2000

/** A path that stays below the folder at which it starts. Records travel with projects, so they are not trusted. */
export const innerPath = z
  .string()
  .min(1)
  .refine((path) => !isAbsolutePath(path) && !path.split(/[/\\]/).includes('..'))

/** What a run gave, with all that is needed to find it again after the run's own record has been pruned. */
export const keptResult = z.object({
  workspacePath: innerPath.optional(),
  version: z.string().optional(),
  /** Known only of a file that was on this machine's disk. */
  sha256: z.string().optional(),
  /** It was made on this machine, so Modly need not be asked for it. */
  isLocal: z.boolean().optional(),
  text: z.string().optional(),
})

export type KeptResult = z.infer<typeof keptResult>

/** Undefined if the run gave nothing, or named a file that is not there. */
export async function keepResult(context: Context, run: RunRecord): Promise<KeptResult | undefined> {
  const { output, text, engine } = run
  const said = text?.trim() ? text : undefined
  if (output === undefined) return said === undefined ? undefined : { text: said }
  const state = await workspaceFileState(context, output)
  if (!state) return undefined
  const file = await findWorkspaceFile(context, output)
  return {
    workspacePath: output,
    version: state.version,
    sha256: file && (await hashFile(file)),
    isLocal: engine === 'local' || undefined,
    text: said,
  }
}

/** The result as it is now, if it is still what it was. Some nodes write every result under one name. */
export async function findKept(context: Context, kept: KeptResult): Promise<KeptResult | undefined> {
  const { workspacePath: path, sha256, isLocal } = kept
  if (path === undefined) return kept.text === undefined ? undefined : kept
  if (isLocal && !(await findWorkspaceFile(context, path))) return undefined
  const state = await workspaceFileState(context, path)
  if (!state) return undefined
  const isSame =
    state.version === kept.version ||
    (sha256 && sha256 === (await withWorkspaceFile(context, path, hashFile)))
  return isSame ? { ...kept, version: state.version } : undefined
}

/** Whether a run's workspace is the one in use. Two addresses on this machine may be the app and its headless backend. */
async function isInThisWorkspace(context: Context, { engine, url }: RunRecord, path: string) {
  const { settings } = context
  if (engine === 'local') return (await findWorkspaceFile(context, path)) !== undefined
  if (engine === 'bridge' || url === undefined || backendIdentity(url) === backendIdentity(settings.apiUrl))
    return true
  return !(await isModlyElsewhere(context)) && !(await wasModlyElsewhere({ ...settings, apiUrl: url }))
}

/** The result of a run that ended while nobody waited for it, unless its file has been written since. */
export async function findUnwatched(context: Context, run: RunRecord): Promise<KeptResult | undefined> {
  const { output, finishedAt } = run
  if (output === undefined) return keepResult(context, run)
  const state = (await isInThisWorkspace(context, run, output)) && (await workspaceFileState(context, output))
  if (!state || (state.modifiedMs ?? 0) > Date.parse(finishedAt ?? '') + CLOCK_SLACK_MS) return undefined
  return keepResult(context, run)
}

/** Refuses a result whose file was written again while it waited for its next step. */
export async function requireUnchanged(context: Context, { workspacePath, version }: KeptResult) {
  if (!workspacePath || !version) return
  const now = await workspaceFileState(context, workspacePath)
  if (!now || now.version === version) return
  const path = (await findWorkspaceFile(context, workspacePath)) ?? workspacePath
  throw new ModlyError('RUN_FAILED', `${path} was overwritten before it could be used.`, {
    hint: 'A node writes every result under one name, or changes its input. Run one input at a time.',
    details: { reason: 'result_overwritten', path },
  })
}

/** A result as the next node takes it. As in the desktop, a text that came in goes on beside a file. */
export async function valueOf(
  context: Context,
  { gives }: Node,
  { workspacePath, text }: KeptResult,
  { id, textIn }: { id: string; textIn: string | undefined },
): Promise<Value> {
  if (workspacePath === undefined || (gives === 'text' && text)) return textValue(text ?? '')
  if (gives === 'text')
    return textValue(await withWorkspaceFile(context, workspacePath, (file) => readTextFile(file, 'text')))
  // Declarations can mislead, so the file's name has the last word on the kinds that we know.
  const kind = (isKnownKind(gives) && kindOfFileName(workspacePath)) || gives
  return { kind, id, workspacePath, text: text ?? textIn }
}
