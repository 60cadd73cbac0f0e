import * as z from 'zod'

import type { Context } from '../base/context.js'
import { ModlyError } from '../base/errors.js'
import { isObject, type JsonObject } from '../base/text/json.js'
import { callModly, rawObject } from './api.js'
import { multipartForm } from './multipart.js'

/** Modly has two sets of routes over the same runs. */
export type GenerationKind = 'workflowRun' | 'job'

const ROUTES = {
  workflowRun: {
    create: '/workflow-runs/from-image',
    status: (id: string) => `/workflow-runs/${id}`,
    cancel: (id: string) => `/workflow-runs/${id}/cancel`,
  },
  job: {
    create: '/generate/from-image',
    status: (id: string) => `/generate/status/${id}`,
    cancel: (id: string) => `/generate/cancel/${id}`,
  },
}

/** Before it answers, Modly may spend 30 s unloading the previous model. */
export const CREATE_TIMEOUT_MS = 60_000
const STATUS_TIMEOUT_MS = 10_000

export interface GenerationRequest {
  image: { fileName: string; mimeType: string; bytes: Buffer }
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

export async function createGeneration(
  context: Context,
  kind: GenerationKind,
  { image, fields }: GenerationRequest,
): Promise<JsonObject> {
  const form = multipartForm(fields, { field: 'image', ...image })
  const request = {
    method: 'POST',
    path: ROUTES[kind].create,
    timeoutMs: CREATE_TIMEOUT_MS,
    ...form,
  } as const
  return unwrap(await callModly(context, request, rawObject))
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
