import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { backendIdentity } from '../modly/address.js'
import { wasModlyElsewhere } from '../modly/last-seen.js'
import { isModlyElsewhere } from '../modly/location.js'
import { findWorkspaceFile, withWorkspaceFile, workspaceFileState } from '../modly/workspace.js'
import { isKnownKind, kindOfFileName, nounOf } from '../nodes/kinds.js'
import type { Step } from '../nodes/node.js'
import { readTextFile } from '../base/text/decode.js'
import { textValue, type Value } from '../nodes/values.js'
import type { RunRecord } from '../runs/record.js'
import { outputPathOf, type Run } from '../runs/run.js'

/** FAT rounds a file's time up to two seconds, and HTTP gives whole ones. */
const CLOCK_SLACK_MS = 2000

/** A value that a step gave. */
export interface Result extends Value {
  stepKey?: string
  /** Of its file when the step ended. */
  version?: string | undefined
}

/** Whether a run's workspace is the one in use. Two addresses on this machine may be the app and its headless backend. */
async function isInThisWorkspace(
  context: Context,
  { engine, url }: RunRecord,
  path: string,
): Promise<boolean> {
  const { settings } = context
  if (engine === 'local') return (await findWorkspaceFile(context, path)) !== undefined
  if (engine === 'bridge' || url === undefined || backendIdentity(url) === backendIdentity(settings.apiUrl))
    return true
  return !(await isModlyElsewhere(context)) && !(await wasModlyElsewhere({ ...settings, apiUrl: url }))
}

/** Whether a finished run's file is still the one that it made. Some nodes write every result under one name. */
export async function isResultIntact(context: Context, record: RunRecord): Promise<boolean> {
  const { output: path, text, finishedAt } = record
  if (path === undefined) return text !== undefined
  const state = (await isInThisWorkspace(context, record, path)) && (await workspaceFileState(context, path))
  if (!state) return false
  return finishedAt === undefined || (state.modifiedMs ?? 0) <= Date.parse(finishedAt) + CLOCK_SLACK_MS
}

/** Refuses a result whose file was written again while it waited for its next step. */
export async function requireUnchanged(context: Context, { workspacePath, version }: Result): Promise<void> {
  if (!workspacePath || !version) return
  const now = await workspaceFileState(context, workspacePath)
  if (!now || now.version === version) return
  const path = (await findWorkspaceFile(context, workspacePath)) ?? workspacePath
  throw new ModlyError('RUN_FAILED', `${path} was overwritten before it could be used.`, {
    hint: 'A node writes every result under one name, or changes its input. Run one input at a time, with --fresh.',
    details: { reason: 'result_overwritten', path },
  })
}

/** The value of a run that succeeded. As in the desktop, text that came in goes on beside it. */
export async function resultOf(context: Context, { node, inputs }: Step, run: Run): Promise<Result> {
  const workspacePath = outputPathOf(run)
  const said = typeof run.text === 'string' && run.text.trim() ? run.text : undefined
  if (node.gives === 'text' && said) return textValue(said)
  if (workspacePath === undefined) {
    throw new ModlyError('RUN_FAILED', `${node.id} ended without ${nounOf(node.gives)} as its result.`, {
      hint: `Check its input and params. If they are right, tell the author of ${node.id}.`,
      details: { runId: run.runId, reason: 'missing_required_output' },
    })
  }
  if (node.gives === 'text') {
    return textValue(await withWorkspaceFile(context, workspacePath, (file) => readTextFile(file, 'text')))
  }
  return {
    // Declarations can mislead, so the file's name has the last word on the kinds that we know.
    kind: (isKnownKind(node.gives) && kindOfFileName(workspacePath)) || node.gives,
    id: `run:${run.runId}`,
    workspacePath,
    text: said ?? inputs.findLast(({ value }) => value.kind === 'text')?.value.text,
    version: (await workspaceFileState(context, workspacePath))?.version,
  }
}
