import { fileURLToPath } from 'node:url'

import {
  CLIENT_CAPABILITIES_META_KEY,
  inputRequired,
  type InputRequiredResult,
  inputResponse,
  type McpServer,
  type ServerContext,
} from '@modelcontextprotocol/server'

import { ignoring } from '../core/base/debug.js'
import { isFolder } from '../core/base/system/files.js'
import { isSamePath } from '../core/base/system/paths.js'
import { isObject, type JsonObject } from '../core/base/text/json.js'

const ANSWER_MS = 5000

/** A folder of the client's project. The protocol is phasing these out, and today's clients still give them. */
export interface Root {
  uri: string
}

/**
 * The client's roots, asked for anew at each call. In revision 2026-07-28 the question is a result, which the client
 * answers by repeating the call.
 */
export async function askForRoots(
  { server }: McpServer,
  { mcpReq }: ServerContext,
): Promise<Root[] | InputRequiredResult> {
  const declared = (mcpReq.envelope as JsonObject | undefined)?.[CLIENT_CAPABILITIES_META_KEY]
  if (isObject(declared)) {
    const answer = inputResponse(mcpReq.inputResponses, 'roots')
    if (answer.kind === 'roots') return answer.roots
    const mayAsk = declared.roots !== undefined && !mcpReq.inputResponses
    return mayAsk ? inputRequired({ inputRequests: { roots: inputRequired.listRoots() } }) : []
  }
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- Older revisions tell capabilities only at the start.
  if (!server.getClientCapabilities()?.roots) return []
  const asking = mcpReq.send({ method: 'roots/list' }, { timeout: ANSWER_MS, signal: mcpReq.signal })
  return (await asking.catch(ignoring("asking for the client's roots")))?.roots ?? []
}

async function folderOf({ uri }: Root): Promise<string | undefined> {
  const path = fileURLToPath(uri)
  return (await isFolder(path)) ? path : undefined
}

/** The folder that relative paths start at: the root in which the server was started, or else the first. */
export async function chooseRoot(roots: readonly Root[], cwd: string): Promise<string | undefined> {
  const found = await Promise.all(
    roots.map((root) => folderOf(root).catch(ignoring(`reading the root ${root.uri}`))),
  )
  const folders = found.filter((folder) => folder !== undefined)
  return folders.find((folder) => isSamePath(folder, cwd)) ?? folders[0]
}
