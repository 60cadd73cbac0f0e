import { mkdir, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { isFile } from '../../base/system/files.js'
import { outputWorkspaceDir, withScratchFolder, withWorkspaceFile } from '../../modly/workspace.js'
import { kindNamed, kindOfFileName } from '../kinds.js'
import { extensionFailure, runExtension } from './host.js'
import { type JobFile, jobShape, type ProcessJob } from './job.js'
import { adoptOutput, checkOutputFolder, describeOutput, type ProcessOutput } from './outputs.js'

type Extension = NonNullable<ProcessJob['extension']>

/** The workspace path of the file that an extension named, or null where it has none to give. */
async function adoptResult(
  context: Context,
  { processId, workspacePath, extension, outputFolder: folder }: ProcessJob & { extension: Extension },
  { filePath, input, workspaceDir }: { filePath: unknown; input: string | undefined; workspaceDir: string },
): Promise<string | null> {
  const gives = kindNamed(extension.output)
  const adopt = (file: string) => adoptOutput(context, workspaceDir, { file, stem: extension.id, folder })
  if (filePath === undefined || filePath === null || filePath === '') {
    if (gives === 'text') return null
    if (!input || (kindOfFileName(input) ?? gives) !== gives)
      throw extensionFailure(extension, `${processId} named no file as its result.`)
    const message = `${processId} named no file as its result, so the output is its input.`
    context.warn({ code: 'INPUT_PASSED_THROUGH', message })
    return folder === undefined && workspacePath ? workspacePath : adopt(input)
  }
  const file = typeof filePath === 'string' && !filePath.includes('\0') && resolve(workspaceDir, filePath)
  const unusable = (problem: string) =>
    extensionFailure(
      extension,
      `${processId} gave ${JSON.stringify(filePath)} as its result, which ${problem}.`,
    )
  if (!file || !(await isFile(file))) throw unusable('is not a file')
  if (gives !== 'text' && (await stat(file)).size === 0) throw unusable('is empty')
  return adopt(file)
}

/** Gives `use` the files on this machine's disk, downloading those that only Modly has. */
async function withFiles<T>(
  context: Context,
  [file, ...rest]: JobFile[],
  use: (paths: (string | undefined)[]) => Promise<T>,
): Promise<T> {
  if (!file) return use([])
  const goOn = (path: string | undefined) => withFiles(context, rest, (paths) => use([path, ...paths]))
  return file.workspacePath ? withWorkspaceFile(context, file.workspacePath, goOn) : goOn(file.path)
}

async function runJob(
  context: Context,
  job: ProcessJob,
  { paths: [input, ...others], workspaceDir }: { paths: (string | undefined)[]; workspaceDir: string },
): Promise<{ path: string | null; text?: string }> {
  const { extension, text: givenText, texts } = job
  if (!extension) {
    const { runMeshStep } = await import('./mesh-steps.js')
    return { path: await runMeshStep(context, job, { input: input ?? '', workspaceDir }) }
  }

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
    const { filePath, text } = await runExtension(context, extension, request)
    const path = await adoptResult(context, { ...job, extension }, { filePath, input, workspaceDir })
    return { path, ...(typeof text === 'string' && { text }) }
  })
}

/** The local engine: runs one job to its end, and throws if it fails. */
export async function executeProcess(
  context: Context,
  given: unknown,
): Promise<{ output: ProcessOutput | null; text?: string }> {
  const job = jobShape.parse(given)
  const workspaceDir = await outputWorkspaceDir(context)
  await mkdir(workspaceDir, { recursive: true, mode: 0o700 })

  let hasInput = false
  const files = [job, ...Object.values(job.views), ...job.extraPictures]
  const { path, ...said } = await withFiles(context, files, (paths) => {
    hasInput = true
    return runJob(context, job, { paths, workspaceDir })
  }).catch((error: unknown) => {
    if (hasInput || !isError(error, 'NOT_FOUND', 'BACKEND_UNAVAILABLE')) throw error
    const message = `${job.processId}: input file not found: ${job.workspacePath ?? ''}\n${error.message}`
    const hint = 'Check the path with `modly runs list`. If only Modly has the file, Modly must be running.'
    throw new ModlyError('RUN_FAILED', message, { hint, cause: error })
  })
  return { output: path === null ? null : describeOutput(path), ...said }
}
