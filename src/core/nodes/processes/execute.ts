import { mkdir, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { isFile } from '../../base/system/files.js'
import type { JsonObject } from '../../base/text/json.js'
import { rememberSecretsIn } from '../../base/text/secrets.js'
import { outputWorkspaceDir, withScratchFolder } from '../../modly/workspace.js'
import type { Standing } from '../../runs/record.js'
import type { Spooled } from '../../runs/spool.js'
import { performBuiltIn } from '../built-in/perform.js'
import { kindNamed } from '../kinds.js'
import { withFiles } from '../values.js'
import { extensionFailure, runExtension } from './host.js'
import { jobShape, type LocalJob, type ProcessExtension } from './job.js'
import { adoptOutput, checkOutputFolder } from './outputs.js'

type Result = Pick<Standing, 'output' | 'text'>

/** The workspace path of the file that an extension named. Only one that gives text need name none. */
async function adoptResult(
  context: Context,
  { nodeId, extension, outputFolder: folder }: LocalJob & { extension: ProcessExtension },
  { filePath, text }: JsonObject,
  workspaceDir: string,
): Promise<string | undefined> {
  const givesText = kindNamed(extension.output) === 'text'
  if (filePath === undefined || filePath === null || filePath === '') {
    if (givesText) return undefined
    const said = typeof text === 'string' && text.trim() ? ` It said: ${text}` : ''
    throw extensionFailure(extension, `${nodeId} named no file as its result.${said}`)
  }
  const file = typeof filePath === 'string' && !filePath.includes('\0') && resolve(workspaceDir, filePath)
  const unusable = (problem: string) =>
    extensionFailure(extension, `${nodeId} gave ${JSON.stringify(filePath)} as its result, which ${problem}.`)
  if (!file || !(await isFile(file))) throw unusable('is not a file')
  if (!givesText && (await stat(file)).size === 0) throw unusable('is empty')
  return adoptOutput(context, workspaceDir, { file, stem: extension.id, folder })
}

async function runProcess(
  context: Context,
  job: LocalJob & { extension: ProcessExtension },
  { paths: [input, ...others], workspaceDir }: { paths: (string | undefined)[]; workspaceDir: string },
): Promise<Result> {
  const { extension, text: givenText, texts } = job
  const viewIds = Object.keys(job.views)
  // A download from a Modly elsewhere is not in the workspace that the process is told of.
  const meshPath = input === join(workspaceDir, job.workspacePath ?? '') ? job.workspacePath : input
  const params = {
    ...job.params,
    ...('mesh_path' in job.params && input && { mesh_path: meshPath }),
    ...Object.fromEntries(viewIds.map((id, index) => [id, others[index]])),
    ...(job.extraPictures.length > 0 && { extra_image_paths: others.slice(viewIds.length) }),
  }
  for (const folder of [job.params.output_path, job.outputFolder])
    if (typeof folder === 'string') await checkOutputFolder(workspaceDir, folder)
  return withScratchFolder(context, async (tempDir) => {
    const request = { input: { filePath: input, text: givenText, texts }, params, workspaceDir, tempDir }
    const result = await runExtension(context, extension, request)
    const output = await adoptResult(context, job, result, workspaceDir)
    return { output, text: typeof result.text === 'string' ? result.text : undefined }
  })
}

/** The local engine: runs a built-in or a process extension to its end, and throws if it fails. */
export async function executeJob(context: Context, { request, image }: Spooled): Promise<Result> {
  const job = jobShape.parse(request)
  const { extension } = job
  rememberSecretsIn(job.params)
  const workspaceDir = await outputWorkspaceDir(context)
  await mkdir(workspaceDir, { recursive: true, mode: 0o700 })

  let hasInput = false
  const files = [job, ...Object.values(job.views), ...job.extraPictures]
  return withFiles(context, files, async (paths) => {
    hasInput = true
    if (extension) return runProcess(context, { ...job, extension }, { paths, workspaceDir })
    return { output: await performBuiltIn(context, job, { picture: image, mesh: paths[0], workspaceDir }) }
  }).catch((error: unknown) => {
    if (hasInput || !isError(error, 'NOT_FOUND', 'BACKEND_UNAVAILABLE')) throw error
    const message = `${job.nodeId}: input file not found: ${job.workspacePath ?? ''}\n${error.message}`
    const hint = 'Check the path with `modly runs list`. If only Modly has the file, Modly must be running.'
    throw new ModlyError('RUN_FAILED', message, { hint, cause: error })
  })
}
