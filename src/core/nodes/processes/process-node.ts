import type { Context } from '../../base/context.js'
import { invalid, type ModlyError } from '../../base/errors.js'
import { textOf } from '../../extensions/manifest.js'
import { isModlyElsewhere } from '../../modly/location.js'
import { outputWorkspaceDir } from '../../modly/workspace.js'
import type { Run } from '../../runs/run.js'
import { startLocalRun } from '../../runs/submit.js'
import { exportedFile } from '../built-in/export.js'
import { BUILT_INS } from '../built-in/list.js'
import { traitsOf } from '../built-in/node.js'
import { describeInputs, sortInputs } from '../inputs.js'
import type { LocalProcess } from '../local-catalog.js'
import { declares, type Node, type StartOptions, type Step } from '../node.js'
import { readParamSpecs } from '../params/schema.js'
import { pictureFile } from '../picture-files.js'
import { processSignature } from '../signature.js'
import type { Value } from '../values.js'
import { fileOf, type LocalJob } from './job.js'
import { optionalOutputPath } from './request.js'

export interface ProcessOptions extends StartOptions {
  /** A folder in the workspace. */
  outputFolder?: string | undefined
}

export function notRunnable(processId: string, obstacle: string): ModlyError {
  return invalid(`${processId} cannot run here. ${obstacle}`, {
    field: 'process_id',
    reason: 'process_not_runnable',
    process_id: processId,
    hint: "Run it from Modly's window, or check its installation with `modly ext list`.",
  })
}

/** Checks what only a process can lack, and gives the workspace folder that its params name. */
async function checkProcess(context: Context, { obstacle, doubt }: LocalProcess, { node, params }: Step) {
  if (obstacle) throw notRunnable(node.id, obstacle)
  if (doubt) context.warn({ code: 'EXTENSION_NEEDS_SETUP', message: doubt })
  const path = await optionalOutputPath(context, params.given.output_path, 'params.output_path')
  if (node.isExporter) await exportedFile(await outputWorkspaceDir(context), path, params.sent)
  return path
}

/** The params that name a file in the workspace of a Modly elsewhere, which the process needs a download of. */
async function filesToDownload(context: Context, { params }: Step): Promise<[string, Value][]> {
  const named = Object.entries(params.files).filter(
    ([id, { workspacePath }]) => workspacePath && id !== 'mesh_path' && id in params.sent,
  )
  return named.length > 0 && (await isModlyElsewhere(context)) ? named : []
}

/** The step with the user's pictures as a node should get them: upright, and without camera data. */
async function withCleanPictures(context: Context, { node, inputs, params }: Step): Promise<Step> {
  const clean = async (value: Value) =>
    value.kind === 'image' && value.path ? { ...value, path: await pictureFile(context, value) } : value
  const sent = { ...params.sent }
  for (const [id, value] of Object.entries(params.files))
    if (id in sent && value.kind === 'image' && value.path) sent[id] = (await clean(value)).path
  const cleaned = inputs.map(async (input) => ({ ...input, value: await clean(input.value) }))
  return { node, inputs: await Promise.all(cleaned), params: { ...params, sent } }
}

/** Turns a step into what the desktop would hand the process, and starts it on the local engine. */
export async function startProcess(
  context: Context,
  local: LocalProcess,
  step: Step,
  options: ProcessOptions,
): Promise<Run> {
  const { node, inputs, params } = step
  const folder = (await checkProcess(context, local, step)) ?? options.outputFolder
  const clean = await withCleanPictures(context, step)
  const { picture, views, extraPictures, mesh, otherFile, text, texts } = sortInputs(clean)
  // With a mesh and pictures, the mesh is the file and all the pictures are params.
  const file = mesh ?? otherFile ?? picture
  // Many processes refuse a param that they do not declare, so their result is moved to the folder afterwards.
  const takesFolder = !local.extension || declares(node, 'output_path') || 'output_path' in params.given
  const job: LocalJob = {
    nodeId: node.id,
    ...(file && fileOf(file)),
    text: text?.text,
    texts: node.takes.length > 1 && texts.length > 0 ? texts : undefined,
    views: Object.fromEntries(
      [...(await filesToDownload(context, step)), ...views].map(([id, value]) => [id, fileOf(value)]),
    ),
    extraPictures: [...(picture && picture !== file ? [picture] : []), ...extraPictures].map(fileOf),
    params: {
      ...clean.params.sent,
      ...(text && declares(node, 'prompt') && { prompt: text.text }),
      ...(folder && takesFolder && { output_path: folder }),
    },
    outputFolder: declares(node, 'output_path') ? undefined : folder,
    needsOwnFile: options.usesWorkflowOptions,
    extension: local.extension,
  }
  const recorded = {
    processId: node.id,
    workspacePath: file?.workspacePath,
    ...describeInputs(inputs.filter(({ value }) => value !== file || !file.workspacePath)),
    params: { ...params.given, ...(folder && { output_path: folder }) },
  }
  return startLocalRun(context, { kind: 'processRun', inputs: recorded, spooled: { request: job } }, options)
}

export function processNode(local: LocalProcess): Node {
  const { entry } = local
  const params = readParamSpecs(entry.params_schema)
  const builtIn = BUILT_INS.find(({ id }) => id === entry.id)
  return {
    id: entry.id,
    version: textOf(entry.version),
    runKind: 'processRun',
    usesModly: false,
    ...processSignature(entry, params),
    params,
    ...(builtIn && traitsOf(builtIn)),
    checkReady: async (context, step) => {
      await checkProcess(context, local, step)
    },
    start: (context, step, options) => startProcess(context, local, step, options),
  }
}
