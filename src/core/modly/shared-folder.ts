import { randomUUID } from 'node:crypto'
import { writeFile } from 'node:fs/promises'
import { basename, join } from 'node:path'

import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { makeFolder, removeInside } from '../base/system/files.js'
import { isObject, tryParseJson } from '../base/text/json.js'
import { sendToModly } from './api.js'
import type { HttpRequest } from './http.js'
import { workspaceUrl } from './workspace-path.js'

/** `unwritable` and `unanswered` prove nothing either way. */
export type Sharing = 'shared' | 'separate' | 'unwritable' | 'unanswered'

/** FastAPI's words for a route that it lacks, as against a file. */
const NO_SUCH_ROUTE = 'Not Found'

/** Writes a file with random content into a folder, asks Modly for it, and removes it. */
async function testSharing(
  context: Context,
  folder: string,
  requestFor: (file: string) => HttpRequest,
): Promise<Sharing> {
  const content = randomUUID()
  // Modly serves a file by its absolute path only if it has a mesh's extension.
  const file = join(folder, `modly-cli-probe-${randomUUID()}.glb`)
  try {
    const isWritten = await writeFile(file, content, { flag: 'wx' }).then(
      () => true,
      ignoring(`writing a probe into ${folder}`, false),
    )
    if (!isWritten) return 'unwritable'
    const { status, text } = await sendToModly(context, requestFor(file))
    if (status === 200 && text === content) return 'shared'
    const body = tryParseJson(text)
    return status === 404 && isObject(body) && body.detail !== NO_SUCH_ROUTE ? 'separate' : 'unanswered'
  } finally {
    await removeInside(folder, file).catch(ignoring('removing a probe'))
  }
}

/** Whether the folder at this path on our disk is the workspace that Modly serves. */
export function testWorkspace(context: Context, folder: string): Promise<Sharing> {
  return testSharing(context, folder, (file) => ({ path: workspaceUrl(basename(file)) }))
}

/** Whether Modly finds a file of ours, outside its workspace, under the same absolute path. */
export async function testOwnFiles(context: Context): Promise<Sharing> {
  const { stateDir } = context.settings
  await makeFolder(stateDir, 0o700).catch(ignoring('making the state folder'))
  return testSharing(context, stateDir, (path) => ({ path: '/optimize/serve-file', query: { path } }))
}
