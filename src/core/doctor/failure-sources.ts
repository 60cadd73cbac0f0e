import { stat } from 'node:fs/promises'
import { resolve } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { ModlyError } from '../base/errors.js'
import { LIMITS } from '../base/limits.js'
import { ifPresent, statUserFile } from '../base/system/files.js'
import { isObject } from '../base/text/json.js'
import { lastLines, readFileTail, readStreamTail } from '../base/text/tail.js'
import { diagnoseText, type Origin } from '../modly/diagnosis.js'
import { wasModlyElsewhere } from '../modly/last-seen.js'
import { observeRun } from '../runs/observe.js'
import { originOf } from '../runs/origin.js'
import { errorTextOf, stateOf } from '../runs/run.js'
import { findRecord, runLogPath } from '../runs/store.js'
import { giveGuidance, type Guidance, incidentText } from './guidance/guidance.js'
import type { Incident } from './guidance/incident.js'

const EXCERPT_LINES = 200
const EXCERPT_LENGTH = 100_000
/** How this tool prints its own errors. */
const PRINTED_ERROR = /^\[([A-Z]+(?:_[A-Z\d]+)+)\] /

async function guidanceOnLog(
  { settings }: Context,
  log: string,
  known: Partial<Incident> = {},
  origin?: Origin,
): Promise<Guidance> {
  const logsExcerpt = lastLines(log.slice(-EXCERPT_LENGTH), EXCERPT_LINES)
  const code = logsExcerpt.map((line) => PRINTED_ERROR.exec(line)?.[1]).findLast(Boolean)
  const incident = { error: { message: logsExcerpt.at(-1) ?? '', code }, logsExcerpt, ...known }
  return giveGuidance(incident, await diagnoseText(settings, log, origin))
}

/** A log does not say where it was written, so it is taken to be from the Modly in use, which is not asked. */
async function originOfLog({ settings }: Context): Promise<Origin> {
  return { isRemote: await wasModlyElsewhere(settings) }
}

/** Diagnoses what an agent says of a failure. If it names a run, the run's record tells which extension it was. */
export async function diagnoseIncident(context: Context, incident: Incident): Promise<Guidance> {
  const runId = incident.run?.id
  const record = runId ? await findRecord(context, runId).catch(ignoring(`reading run ${runId}`)) : undefined
  const origin = record ? await originOf(context, record) : await originOfLog(context)
  return giveGuidance(incident, await diagnoseText(context.settings, incidentText(incident), origin))
}

async function diagnoseRun(context: Context, runId: string): Promise<Guidance> {
  const record = await findRecord(context, runId)
  const kind = record?.kind ?? 'workflowRun'
  const run = await observeRun(context, { kind, runId })
  const known = {
    run: { kind, id: runId, status: run.status, ...(isObject(run.error) && { error: run.error }) },
  }
  if (stateOf(run) !== 'failed') {
    return {
      ...(await guidanceOnLog(context, '', known)),
      summary: `Run ${runId} has not failed: its status is ${run.status}.`,
    }
  }
  const error = errorTextOf(run) ?? ''
  const output = record && (await ifPresent(readFileTail(runLogPath(context, record.id), LIMITS.logBytes)))
  const guidance = await guidanceOnLog(
    context,
    `${output ?? ''}\n${error}`,
    known,
    await originOf(context, record),
  )
  return run.status === 'interrupted' && error ? { ...guidance, summary: error } : guidance
}

async function readLog({ settings, terminal }: Context, file: string | undefined): Promise<string> {
  if (file !== undefined && file !== '-') {
    const path = resolve(settings.cwd, file)
    // A pipe is what the shell's `<(command)` gives.
    const isPipe = (await stat(path).catch(ignoring('looking at the log file')))?.isFIFO()
    if (!isPipe) await statUserFile(path, { field: 'file', maxBytes: Infinity })
    return readFileTail(path, LIMITS.logBytes)
  }
  if (terminal?.stdin) return readStreamTail(terminal.stdin, LIMITS.logBytes)
  throw new ModlyError('INVALID_USAGE', 'There is nothing to diagnose.', {
    hint: 'Pass --run with the id of a run or --file with a log, or pipe a log in.',
  })
}

/** Diagnoses a run, a log file or standard input. */
export async function diagnose(
  context: Context,
  { runId, file }: { runId?: string; file?: string },
): Promise<Guidance> {
  if (runId !== undefined && file !== undefined) {
    throw new ModlyError('INVALID_USAGE', '--run and --file cannot be used together.', {
      hint: 'Pass one of them.',
    })
  }
  if (runId !== undefined) return diagnoseRun(context, runId)
  const log = await readLog(context, file)
  if (!log.trim()) {
    const message = 'The log is empty. Most programs print their errors to stderr, so a pipe needs 2>&1.'
    context.warn({ code: 'EMPTY_LOG', message })
  }
  return guidanceOnLog(context, log, {}, await originOfLog(context))
}
