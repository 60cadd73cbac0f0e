import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { isAbsolute, join, resolve } from 'node:path'
import type { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'

import spawn from 'cross-spawn'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { messageOf, ModlyError } from '../../base/errors.js'
import type { Environment } from '../../base/settings.js'
import { started } from '../../base/system/child-process.js'
import { exists } from '../../base/system/files.js'
import type { JsonObject } from '../../base/text/json.js'
import { pythonEnvironment, venvPython } from '../../modly/app.js'
import { hfTokenEnvironment } from '../../modly/downloads/token.js'
import { findModlyApi, findModlyPython } from '../../modly/headless/code.js'
import type { LocalJob, ProcessExtension as Extension } from './job.js'
import { readLines, Transcript } from './protocol.js'

/** How long a process may linger after its verdict, and how long its children may keep its pipes open. */
const GRACE_MS = 2000

type Folders = { workspaceDir: string; tempDir: string; python?: string | undefined }
/** What the desktop's protocol calls `input`. */
type ProcessInput = Pick<LocalJob, 'text' | 'texts'> & { filePath: string | undefined }

interface Launch {
  command: string
  args: string[]
  env: Environment
  /** The descriptor that carries the protocol. */
  reports: 1 | 3
}

/** The extension's Python, else Modly's, as in the desktop. Without Modly there is only the system's. */
async function findPython({ settings }: Context, { path }: Extension): Promise<string> {
  const own = venvPython(join(path, 'venv'), settings.platform)
  for (const python of [own, `${own}3`, await findModlyPython(settings)]) {
    if (!isAbsolute(python) || (await exists(python))) return python
  }
  return settings.platform === 'win32' ? 'python' : 'python3'
}

async function planLaunch(context: Context, extension: Extension, folders: Folders): Promise<Launch> {
  const { env, packageRoot } = context.settings
  const script = resolve(extension.path, extension.entry)
  if (extension.runtime === 'javascript') {
    return {
      command: process.execPath,
      args: [join(packageRoot, 'bin', 'js-process.cjs'), script],
      env,
      reports: 3,
    }
  }
  return {
    command: folders.python ?? (await findPython(context, extension)),
    args: [script],
    env: {
      MODLY_API_DIR: await findModlyApi(context.settings),
      ...(await hfTokenEnvironment(context.settings)),
      ...pythonEnvironment(env),
      MODLY_NODE_EXECUTABLE: process.execPath,
      EXTENSION_DIR: extension.path,
      WORKSPACE_DIR: folders.workspaceDir,
      TEMP_DIR: folders.tempDir,
    },
    reports: 1,
  }
}

/** Listens until the process has ended, and ends one that stays on after its verdict. */
async function follow(child: ChildProcess, { reports }: Launch, transcript: Transcript): Promise<void> {
  const streams = child.stdio.slice(1) as Readable[]
  let lingering: NodeJS.Timeout | undefined
  const onReport = (line: string) => {
    transcript.append(line)
    if (transcript.verdict) lingering ??= setTimeout(() => child.kill('SIGKILL'), GRACE_MS)
  }
  streams.forEach((stream, index) => {
    const descriptor = index + 1
    const freeText = descriptor === 2 ? transcript.logError : transcript.log
    readLines(stream, descriptor === reports ? onReport : freeText)
  })

  const closed = new Promise((resolve) => child.once('close', resolve))
  await once(child, 'exit')
  // One that we killed has had its time.
  if (!child.killed) await Promise.race([closed, sleep(GRACE_MS, undefined, { ref: false })])
  clearTimeout(lingering)
  for (const stream of streams) stream.destroy()
}

/** A failure of the extension's own code. */
export function extensionFailure({ id }: Extension, message: string): ModlyError {
  const hint = `Check the input and the params. If they are right, send this error to the author of ${id}.`
  return new ModlyError('RUN_FAILED', message, { hint })
}

function resultOf({ exitCode, signalCode }: ChildProcess, extension: Extension, transcript: Transcript) {
  const { verdict, lastWords } = transcript
  if (verdict && 'error' in verdict) throw extensionFailure(extension, verdict.error)
  if (verdict) return verdict.result
  if (exitCode === 0 && extension.runtime === 'python') return {}
  const ending = signalCode ? `was killed by ${signalCode}` : `exited with code ${exitCode ?? 0}`
  const message = `The process of ${extension.id} ${ending} before it gave a result.\n${lastWords}`
  throw extensionFailure(extension, message.trim())
}

/**
 * Runs an installed process extension by the desktop's protocol, and gives its result.
 * The child stays in our process group, so cancelling the run ends it and its own children.
 */
export async function runExtension(
  context: Context,
  extension: Extension,
  { input, params, ...folders }: Folders & { input: ProcessInput; params: JsonObject },
): Promise<JsonObject> {
  const { workspaceDir, tempDir } = folders
  const launch = await planLaunch(context, extension, folders)
  const child = spawn(launch.command, launch.args, {
    // So that a workspace path among the params means the right file.
    cwd: workspaceDir,
    env: launch.env,
    stdio: launch.reports === 3 ? ['pipe', 'pipe', 'pipe', 'pipe'] : 'pipe',
    signal: context.signal,
    killSignal: 'SIGKILL',
    windowsHide: true,
  })
  await started(child).catch((error: unknown) => {
    throw new ModlyError(
      'RUN_FAILED',
      `Cannot start ${launch.command} for ${extension.id}: ${messageOf(error)}.`,
      {
        hint: 'Open the Modly app once, so that it sets up its Python, or run `modly doctor`.',
      },
    )
  })

  const { nodeId } = extension
  const request = { input: { ...input, nodeId }, params, nodeId, workspaceDir, tempDir }
  // A process that ends without reading its request is judged by how it ended.
  child.stdin?.on('error', ignoring('sending a process its request')).end(`${JSON.stringify(request)}\n`)
  const transcript = new Transcript(context)
  await follow(child, launch, transcript)
  return resultOf(child, extension, transcript)
}
