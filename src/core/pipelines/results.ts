import { stat } from 'node:fs/promises'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { ifPresent } from '../base/system/files.js'
import { findWorkspaceFile, hasWorkspaceFile, withWorkspaceFile } from '../modly/workspace.js'
import { isKnownKind, kindOfFileName, nounOf } from '../nodes/kinds.js'
import type { Step } from '../nodes/node.js'
import { readTextFile, textValue, type Value } from '../nodes/values.js'
import type { RunRecord } from '../runs/record.js'
import { outputPathOf, type Run } from '../runs/run.js'

/** FAT rounds a file's time up to two seconds. */
const CLOCK_SLACK_MS = 2000

/** A value that a step gave. */
export interface Result extends Value {
  stepKey?: string
  /** Where its file is on this machine, and when that was last written. */
  onDisk?: { file: string; mtimeMs: number } | undefined
}

async function locate(context: Context, workspacePath: string): Promise<Result['onDisk']> {
  const file = await findWorkspaceFile(context, workspacePath)
  const stats = file === undefined ? undefined : await ifPresent(stat(file))
  return file && stats ? { file, mtimeMs: stats.mtimeMs } : undefined
}

/** Whether a finished run's file is still the one that it made. Some nodes write every result under one name. */
export async function isResultIntact(
  context: Context,
  { snapshot, finishedAt }: RunRecord,
): Promise<boolean> {
  const path = outputPathOf(snapshot)
  if (path === undefined) return typeof snapshot.text === 'string'
  const onDisk = await locate(context, path)
  if (!onDisk) return hasWorkspaceFile(context, path)
  return finishedAt === undefined || onDisk.mtimeMs <= Date.parse(finishedAt) + CLOCK_SLACK_MS
}

/** Refuses a result whose file was written again while it waited for its next step. */
export async function requireUnchanged({ onDisk }: Result): Promise<void> {
  const now = onDisk && (await ifPresent(stat(onDisk.file)))
  if (!now || now.mtimeMs === onDisk.mtimeMs) return
  throw new ModlyError('RUN_FAILED', `${onDisk.file} was overwritten before it could be used.`, {
    hint: 'A node writes every result under one name, or changes its input. Run one input at a time, with --fresh.',
    details: { reason: 'result_overwritten', path: onDisk.file },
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
    onDisk: await locate(context, workspacePath),
  }
}
