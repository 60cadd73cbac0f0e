import { randomUUID } from 'node:crypto'
import { appendFile } from 'node:fs/promises'

import type { Context } from '../../base/context.js'
import { invalid, ModlyError, systemCode } from '../../base/errors.js'
import { type Settings, variable } from '../../base/settings.js'
import { renamePatiently } from '../../base/system/atomic-write.js'
import { ifPresent, makeFolder } from '../../base/system/files.js'
import { startLasting } from '../../base/system/lasting-program.js'
import { type ModlyApp, pythonEnvironment, readModlyApp } from '../app.js'
import { hfTokenEnvironment } from '../downloads/token.js'
import { findLostFolders } from '../lost-folders.js'
import { MARK_VARIABLE, serverArguments } from './process.js'
import { backendPaths, type BackendRecord, backendUrl } from './record.js'

/** uvicorn reads these, and they could make it listen elsewhere or split the runs among several workers. */
const SERVER_VARIABLE = /^(UVICORN_.*|WEB_CONCURRENCY)$/i

async function backendEnvironment(settings: Settings, app: ModlyApp, port: number, mark: string) {
  const { env } = settings
  const inherited = Object.entries(pythonEnvironment(env)).filter(([name]) => !SERVER_VARIABLE.test(name))
  return {
    ...Object.fromEntries(inherited),
    MODELS_DIR: app.modelsDir,
    WORKSPACE_DIR: app.workspaceDir,
    EXTENSIONS_DIR: app.extensionsDir,
    SELECTED_MODEL_ID: env.SELECTED_MODEL_ID ?? '',
    MODLY_API_URL: backendUrl({ port }),
    MODLY_LLM_DIR: variable(env, 'MODLY_LLM_DIR') ?? app.agentDir,
    MODLY_NODE_EXECUTABLE: variable(env, 'MODLY_NODE_EXECUTABLE') ?? process.execPath,
    ...(await hfTokenEnvironment(settings)),
    [MARK_VARIABLE]: mark,
  }
}

/** Starts the server as the app does, in a process group of its own and writing to a new log. */
export async function launchBackend(
  context: Context,
  { apiDir, pythonExe, port }: Pick<BackendRecord, 'apiDir' | 'pythonExe' | 'port'>,
): Promise<BackendRecord> {
  const { settings } = context
  const app = await readModlyApp(settings)
  // Modly would make a lost folder anew, and then seem to have no models or results.
  const lost = await findLostFolders(app, ['modelsDir', 'workspaceDir', 'extensionsDir'])
  if (lost) {
    const details = { reason: 'folder_missing', paths: lost.paths }
    throw new ModlyError('BACKEND_START_FAILED', lost.message, { hint: lost.fix, details })
  }
  for (const folder of [app.userDataDir, app.modelsDir, app.workspaceDir, app.extensionsDir])
    await makeFolder(folder)
  const paths = backendPaths(settings)
  await ifPresent(renamePatiently(paths.log, paths.previousLog))
  // Made here, so that a folder that cannot be written is not taken for a fault of the Python.
  await appendFile(paths.log, '', { mode: 0o600 })
  const mark = randomUUID()
  try {
    const { pid, birth = '' } = await startLasting(context, {
      command: pythonExe,
      args: serverArguments(port),
      cwd: apiDir,
      env: await backendEnvironment(settings, app, port, mark),
      logPath: paths.log,
    })
    return { pid, birth, mark, port, apiDir, pythonExe, startedAt: Date.now() }
  } catch (error) {
    const problem =
      systemCode(error) === 'ENOENT' ? 'there is no such program' : 'it is not a program that can run'
    throw invalid(`Cannot start ${pythonExe}: ${problem}.`, {
      field: 'pythonExe',
      reason: 'invalid_python_exe',
      path: pythonExe,
      hint: "Pass --python-exe with a Python that has Modly's requirements installed.",
    })
  }
}
