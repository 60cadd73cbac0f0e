import { mkdir, stat } from 'node:fs/promises'
import { resolve } from 'node:path'

import type { Context } from '../../base/context.js'
import { isError, ModlyError } from '../../base/errors.js'
import { outputWorkspaceDir, withScratchFolder, withWorkspaceFile } from '../../modly/workspace.js'
import { isFile } from '../../base/system/files.js'
import { extensionFailure, runExtension } from './host.js'
import { type JobFiles, jobShape, type ProcessJob } from './job.js'
import { adoptOutput, checkOutputFolder, describeOutput, type ProcessOutput } from './outputs.js'

type Extension = NonNullable<ProcessJob['extension']>

/** The workspace path of the file that an extension named, or null where it has none to give. */
async function adoptResult(
  context: Context,
  { processId, workspacePath, extension }: ProcessJob & { extension: Extension },
  { filePath, workspaceDir }: { filePath: unknown; workspaceDir: string },
): Promise<string | null> {
  if (filePath === undefined || filePath === null || filePath === '') {
    if (extension.output !== 'mesh') return null
    const message = `${processId} named no file as its result, so the output is its input.`
    context.warn({ code: 'INPUT_PASSED_THROUGH', message })
    return workspacePath
  }
  const file = typeof filePath === 'string' && !filePath.includes('\0') && resolve(workspaceDir, filePath)
  const unusable = (problem: string) =>
    extensionFailure(
      extension,
      `${processId} gave ${JSON.stringify(filePath)} as its result, which ${problem}.`,
    )
  if (!file || !(await isFile(file))) throw unusable('is not a file')
  if (extension.output === 'mesh' && (await stat(file)).size === 0) throw unusable('is empty')
  return adoptOutput(context, workspaceDir, { file, stem: extension.id })
}

async function runJob(
  context: Context,
  job: ProcessJob,
  files: JobFiles,
): Promise<{ path: string | null; text?: string }> {
  const { extension, workspacePath } = job
  if (!extension) return { path: await (await import('./mesh-steps.js')).runMeshStep(context, job, files) }

  const { workspaceDir } = files
  const params = { ...job.params, ...('mesh_path' in job.params && { mesh_path: workspacePath }) }
  if (typeof job.params.output_path === 'string')
    await checkOutputFolder(workspaceDir, job.params.output_path)
  return withScratchFolder(context, async (tempDir) => {
    const { filePath, text } = await runExtension(context, extension, { ...files, tempDir, params })
    const path = await adoptResult(context, { ...job, extension }, { filePath, workspaceDir })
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
  const { path, ...said } = await withWorkspaceFile(context, job.workspacePath, (input) => {
    hasInput = true
    return runJob(context, job, { input, workspaceDir })
  }).catch((error: unknown) => {
    if (hasInput || !isError(error, 'NOT_FOUND', 'BACKEND_UNAVAILABLE')) throw error
    const message = `${job.processId}: input file not found: ${job.workspacePath}\n${error.message}`
    const hint = 'Check the path with `modly runs list`. If only Modly has the file, Modly must be running.'
    throw new ModlyError('RUN_FAILED', message, { hint, cause: error })
  })
  return { output: path === null ? null : describeOutput(path), ...said }
}
