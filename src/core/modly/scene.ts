import { posix } from 'node:path'

import type { Context } from '../base/context.js'
import { invalid, ModlyError } from '../base/errors.js'
import { hint } from '../base/hint.js'
import { isObject, type JsonObject, tryParseJson } from '../base/text/json.js'
import { rawObject } from './api.js'
import { fetchBridgeCapabilities } from './bridge-capabilities.js'
import { askBridge, isNoBridge, SLOW_BRIDGE_MS } from './bridge.js'
import { requireBackend } from './health.js'
import type { Reply } from './http.js'
import { httpError, isSuccess, jsonOf } from './replies.js'
import { requireFileAtModly, resolveWorkspacePath } from './workspace.js'

export const SCENE_IMPORT_KEY = 'scene-mesh-import'
const FIELD = 'meshPath'
const EXTENSIONS = ['.glb', '.obj', '.stl', '.ply']
const RESULT_KEYS = ['meshPath', 'url', 'displayName', 'status', 'sceneId', 'objectId', 'runId', 'statusUrl']

/** The file extensions that a capability list's `scene` says it imports, or undefined if it imports nothing. */
export function importableExtensions(scene: JsonObject | null | undefined): string[] | undefined {
  const offer = scene?.import_mesh ?? scene?.importMesh
  if (!isObject(offer) || offer.supported !== true) return undefined
  const listed = offer.extensions ?? offer.allowed_extensions
  if (!Array.isArray(listed) || listed.length === 0) return EXTENSIONS
  const advertised = listed.map((name) => String(name).toLowerCase().replace(/^\.?/, '.'))
  return EXTENSIONS.filter((extension) => advertised.includes(extension))
}

const addToScene = (mesh: string) => ({ command: 'scene add', args: { mesh } })

function checkExtension(path: string, allowed: string[]): void {
  if (allowed.includes(posix.extname(path).toLowerCase())) return
  throw invalid(`Modly's scene takes ${allowed.join(', ')} files, and ${path} is not one.`, {
    field: FIELD,
    reason: 'unsupported_extension',
    path,
    value: path,
    extension: posix.extname(path).toLowerCase(),
    allowedExtensions: allowed,
    hint: hint`Convert it first with \`modly mesh convert\`, or put it in the Library with ${addToScene(path)}.`,
  })
}

function unsupported(path: string): ModlyError {
  const advice = hint`Run ${addToScene(path)}. Then click Library on the Generate page of Modly's window, and open it there.`
  return new ModlyError(
    'SCENE_IMPORT_UNSUPPORTED',
    'This Modly cannot be told to show a mesh: that takes the automation bridge of a fork.',
    { hint: advice, details: { capability: SCENE_IMPORT_KEY, recovery: advice.hint } },
  )
}

function refusal(reply: Reply): ModlyError {
  const error = httpError(reply)
  if (error.code === 'MESH_FILE_NOT_FOUND') {
    return error.with({
      hint: "The path is looked for in Modly's workspace only. `modly runs list` shows the path of each result.",
    })
  }
  const body = tryParseJson(reply.text)
  return new ModlyError('SCENE_IMPORT_FAILED', error.message, {
    details: {
      status: reply.status,
      bridgeError: (isObject(body) ? body.error : undefined) ?? error.details,
    },
  })
}

function sentFields(body: JsonObject): JsonObject {
  const snakeCase = (key: string) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
  const fields = RESULT_KEYS.map((key) => [key, body[key] ?? body[snakeCase(key)]] as const)
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined && value !== null))
}

/** Asks the bridge to show a workspace mesh. Nothing is sent unless the bridge says that it can. */
export async function importSceneMesh(context: Context, given: string): Promise<JsonObject> {
  if (!given.trim()) {
    throw invalid('The mesh path is empty.', {
      field: FIELD,
      reason: 'empty_path',
      value: given,
      hint: "Give a path inside Modly's workspace, such as Workflows/chair.glb.",
    })
  }
  const path = await resolveWorkspacePath(context, given, FIELD)
  checkExtension(path, EXTENSIONS)

  await requireBackend(context)
  const allowed = importableExtensions((await fetchBridgeCapabilities(context))?.scene)
  if (!allowed) throw unsupported(path)
  checkExtension(path, allowed)
  await requireFileAtModly(context, path)

  const reply = await askBridge(context, {
    method: 'POST',
    path: '/scene/import-mesh',
    json: { mesh_path: path },
    timeoutMs: SLOW_BRIDGE_MS,
  }).catch((error: unknown) => {
    throw isNoBridge(error) ? unsupported(path) : error
  })
  if (!isSuccess(reply)) throw refusal(reply)
  return sentFields(jsonOf(reply, rawObject))
}
