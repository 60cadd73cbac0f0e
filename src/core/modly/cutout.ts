import { buffer } from 'node:stream/consumers'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import { callModly, explainTransport, streamFromModly } from './api.js'
import { readEvents } from './downloads/event-stream.js'
import { mustRunThere } from './location.js'
import { tooOld } from './routes.js'
import { normalizeWorkspacePath } from './workspace-path.js'
import { canModlyRead, outputWorkspaceDir, readWorkspaceFile } from './workspace.js'

const ROUTE = '/image/op/remove_background'
/** It runs on the CPU, and loads its network first. */
const TIMEOUT_MS = 10 * 60_000
const OTHER_WAY = 'Or leave out --cutout, and give a picture with a clear or plain background.'

const statusShape = z.looseObject({ ready: z.boolean(), download_bytes: z.number().nullish() })

/** Throws unless Modly can remove the background of a picture of ours. Gives whether it has fetched what that takes. */
export async function requireCutout(context: Context): Promise<z.infer<typeof statusShape>> {
  const status = await callModly(context, { path: `${ROUTE}/status` }, statusShape).catch(
    (error: unknown) => {
      throw isError(error, 'NOT_FOUND') ? tooOld('cutout', 'cannot remove a background', OTHER_WAY) : error
    },
  )
  if (await canModlyRead(context, await outputWorkspaceDir(context))) return status
  throw mustRunThere(context, 'removes the background only of a picture that is on its own disk', OTHER_WAY)
}

async function prepare(context: Context, bytes: number | null | undefined): Promise<void> {
  const size = bytes ? ` (${Math.round(bytes / 1e6)} MB, once)` : ''
  const message = `Modly is downloading its background removal${size}`
  const request = { method: 'POST', path: `${ROUTE}/prepare`, timeoutMs: TIMEOUT_MS } as const
  let cause = 'Its answer ended early.'
  try {
    for await (const { percent, status, error } of readEvents(
      (await streamFromModly(context, request)).body,
    )) {
      if (status === 'done') return
      if (typeof error === 'string') cause = error
      if (typeof percent === 'number') context.progress({ message, percent })
    }
  } catch (error) {
    throw explainTransport(error, context, request)
  }
  throw new ModlyError('RUN_FAILED', `Modly could not download its background removal. ${cause}`, {
    hint: "Check the network and the free disk space of Modly's machine, then run the command again.",
  })
}

/** Gives a PNG of the subject alone. `path` is a PNG or JPEG in the workspace. */
export async function removeBackground(context: Context, path: string): Promise<Buffer> {
  const { ready, download_bytes: bytes } = await requireCutout(context)
  if (!ready) await prepare(context, bytes)
  context.progress({ message: 'Removing the background' })
  const request = { method: 'POST', path: ROUTE, json: { path, params: {} }, timeoutMs: TIMEOUT_MS } as const
  const { url } = await callModly(context, request, z.looseObject({ url: z.string() }))
  return buffer(readWorkspaceFile(context, normalizeWorkspacePath(url, 'url')))
}
