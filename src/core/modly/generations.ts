import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { isObject, type JsonObject, tryParseJson } from '../base/text/json.js'
import { callModly, rawObject } from './api.js'
import { LIBRARY_FOLDER } from './workspace-path.js'

/** Modly has two sets of routes over the same runs. */
export type GenerationKind = 'workflowRun' | 'job'

const ROUTES = {
  workflowRun: {
    status: (id: string) => `/workflow-runs/${id}`,
    cancel: (id: string) => `/workflow-runs/${id}/cancel`,
  },
  job: {
    status: (id: string) => `/generate/status/${id}`,
    cancel: (id: string) => `/generate/cancel/${id}`,
  },
}

/** Before it answers, Modly may spend 30 s unloading the previous model. */
export const CREATE_TIMEOUT_MS = 60_000
const STATUS_TIMEOUT_MS = 10_000

export interface Upload {
  fileName: string
  mimeType: string
  bytes: Buffer
}

export interface GenerationRequest {
  /** A scene is not uploaded, but named by the fields `input_kind` and `input_path`. */
  image: Upload
  fields: Record<string, string>
}

/** Some builds nest the run under `run`. */
function unwrap({ run, ...outer }: JsonObject): JsonObject {
  return isObject(run) ? { ...outer, ...run } : outer
}

export function remoteIdOf(snapshot: JsonObject): string | undefined {
  return [snapshot.run_id, snapshot.job_id, snapshot.runId].find(
    (id): id is string => typeof id === 'string' && id !== '',
  )
}

function segment(runId: string): string {
  if (!/^\.\.?$/.test(runId)) return encodeURIComponent(runId)
  throw new ModlyError('NOT_FOUND', `There is no run "${runId}".`)
}

function multipartForm(fields: Record<string, string>, { fileName, mimeType, bytes }: Upload): FormData {
  const form = new FormData()
  for (const [name, value] of Object.entries(fields)) form.set(name, value)
  // The encoder escapes no backslash, and one at the end of the name would swallow the closing quote.
  form.set('image', new Blob([bytes], { type: mimeType }), fileName.replace(/["\\\p{Cc}]/gu, '_'))
  return form
}

function createRequest({ image, fields: given }: GenerationRequest) {
  const fields: Record<string, string> = { collection: LIBRARY_FOLDER, ...given }
  if (!fields.input_kind) return { path: '/generate/from-image', body: multipartForm(fields, image) }
  return { path: '/generate/from-artifact', json: { ...fields, params: tryParseJson(fields.params ?? '{}') } }
}

/** Every run is created as a job, since in 0.4.1 the other route ignores `collection`. Both routes then know it. */
export async function createGeneration(
  context: Context,
  kind: GenerationKind,
  generation: GenerationRequest,
): Promise<JsonObject> {
  const request = { method: 'POST', timeoutMs: CREATE_TIMEOUT_MS, ...createRequest(generation) } as const
  const answer = unwrap(await callModly(context, request, rawObject))
  return kind === 'job' ? answer : { run_id: remoteIdOf(answer), status: 'pending' }
}

const statusShape = rawObject.refine((body) => typeof unwrap(body).status === 'string', 'It has no status')

export async function fetchGeneration(
  context: Context,
  kind: GenerationKind,
  runId: string,
): Promise<JsonObject> {
  const request = { path: ROUTES[kind].status(segment(runId)), timeoutMs: STATUS_TIMEOUT_MS }
  return unwrap(await callModly(context, request, statusShape))
}

/** Kills whichever run is active, whatever the id. Only `runs/cancel.ts` knows when that is safe. */
export function cancelGeneration(context: Context, kind: GenerationKind, runId: string): Promise<unknown> {
  return callModly(context, { method: 'POST', path: ROUTES[kind].cancel(segment(runId)) }, z.unknown())
}
