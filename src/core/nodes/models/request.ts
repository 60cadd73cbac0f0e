import { join, parse } from 'node:path'

import type { Context } from '../../base/context.js'
import { LIMITS } from '../../base/limits.js'
import { isFile, readUserFile } from '../../base/system/files.js'
import { sha256 } from '../../base/text/digest.js'
import type { JsonObject } from '../../base/text/json.js'
import { readCleanPicture } from '../../geometry/pictures/read-image.js'
import type { Upload } from '../../modly/generations.js'
import { isModlyElsewhere, mustRunThere } from '../../modly/location.js'
import { placeScene } from '../../modly/scenes.js'
import {
  canModlyRead,
  findWorkspaceFile,
  outputWorkspaceDir,
  ownWorkspaceDir,
  reportedWorkspaceDir,
  withWorkspaceFile,
} from '../../modly/workspace.js'
import { describeInputs, sortInputs } from '../inputs.js'
import { hasSlot, likelySignature, neededKinds, type Step } from '../node.js'
import { pictureFile } from '../picture-files.js'
import { fileNameOf, type Value } from '../values.js'

/** Modly's route wants a picture with every run. This one has one clear pixel. */
const PLACEHOLDER: Upload = {
  fileName: 'placeholder.png',
  mimeType: 'image/png',
  bytes: Buffer.from(
    'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAAC0lEQVR4nGNgAAIAAAUAAXpeqz8AAAAASUVORK5CYII=',
    'base64',
  ),
}

/** The one file that travels with the request. Every other is named by a path. */
export function uploadedValue(step: Step): Value | undefined {
  const { picture, mesh, otherFile } = sortInputs(step)
  const { node } = step
  // A model for which the mesh is only an option opens the upload as a picture.
  const readsMesh = node.isAssumed || !hasSlot(node, 'image') || neededKinds(node).includes('mesh')
  return picture ?? (sceneOf(step) ? undefined : otherFile) ?? (readsMesh ? mesh : undefined)
}

export const sceneOf = ({ inputs }: Step) => inputs.findLast(({ value }) => value.kind === 'scene')?.value

/** What names a step's scene in Modly's request. */
export async function sceneFields(context: Context, step: Step): Promise<Record<string, string>> {
  const scene = sceneOf(step)
  if (!scene) return {}
  const local = await localPathOf(context, scene)
  return {
    input_kind: 'scene',
    input_path: local ? await placeScene(context, local) : (scene.workspacePath ?? ''),
  }
}

export async function readUpload(context: Context, value: Value | undefined): Promise<Upload> {
  if (!value) return PLACEHOLDER
  const read = async (file: string): Promise<Upload> => {
    const fileName = fileNameOf(value)
    if (value.kind === 'image') {
      const { bytes, mimeType, extension, isConverted } = await readCleanPicture(file, 'imagePath')
      return { fileName: isConverted ? `${parse(fileName).name}.${extension}` : fileName, mimeType, bytes }
    }
    // Modly checks only the label, and its window sends a mesh under this one too.
    const bytes = await readUserFile(file, { field: value.kind, maxBytes: LIMITS.meshBytes })
    return { fileName, mimeType: 'image/png', bytes }
  }
  return value.path ? read(value.path) : withWorkspaceFile(context, value.workspacePath ?? '', read)
}

/** A generation's inputs as its record shows them. */
export function describeGeneration(step: Step, upload: Buffer): JsonObject {
  const uploaded = uploadedValue(step)
  const picture = uploaded?.kind === 'image' ? uploaded : undefined
  return {
    modelId: step.node.id,
    ...(picture && { imagePath: picture.path ?? picture.workspacePath, imageSha256: sha256(upload) }),
    ...describeInputs(step.inputs.filter(({ value }) => value !== picture)),
    params: step.params.given,
  }
}

/** The value's file, if it is on this machine and outside Modly's workspace. */
async function localPathOf(context: Context, { path, workspacePath }: Value): Promise<string | undefined> {
  if (path !== undefined || workspacePath === undefined) return path
  const own = join(ownWorkspaceDir(context), workspacePath)
  return (await isFile(own)) ? own : undefined
}

/** The files that the model opens by their paths. A refiner does so even with a mesh that is also uploaded. */
function namedFiles(step: Step): Value[] {
  const { node, inputs, params } = step
  const uploaded = uploadedValue(step)
  const isRefiner = node.isAssumed && ['image', 'mesh'].every((kind) => hasSlot(likelySignature(node), kind))
  return [...inputs.map(({ value }) => value), ...Object.values(params.files)].filter(
    (value) => value.kind !== 'text' && (value !== uploaded || (isRefiner && value.kind === 'mesh')),
  )
}

/** Refuses a file that would have to be named by its path, if Modly cannot see it. */
export async function requireReachableFiles(context: Context, step: Step): Promise<void> {
  for (const value of namedFiles(step)) {
    const path = await localPathOf(context, value)
    // Pictures and scenes are copied into the workspace.
    const isCopied = ['image', 'scene'].includes(value.kind)
    if (!path || (await canModlyRead(context, isCopied ? await outputWorkspaceDir(context) : path))) continue
    throw mustRunThere(
      context,
      `cannot read ${path}. Its API carries one file with a run, and ${step.node.id} would open this one by its path`,
      "Or copy the file into that Modly's workspace, and give its workspace path.",
    ).with({ details: { field: 'inputs', reason: 'file_not_on_modly', path } })
  }
}

/** An absolute path is the only form that every model reads. */
async function absolutePathOf(context: Context, value: Value, { isSideFile = true } = {}): Promise<string> {
  const local = await localPathOf(context, value)
  if (value.kind === 'image' && (local ?? (await findWorkspaceFile(context, value.workspacePath ?? ''))))
    return pictureFile(context, value, { inWorkspace: isSideFile || (await isModlyElsewhere(context)) })
  const root = local ? undefined : await reportedWorkspaceDir(context)
  return local ?? [...(root ? [root.replace(/[/\\]$/, '')] : []), value.workspacePath].join('/')
}

/** As the desktop names a mesh that comes with a picture: relative inside the workspace, with forward slashes. */
async function meshPathOf(context: Context, mesh: Value, isUploaded: boolean): Promise<string | undefined> {
  const local = await localPathOf(context, mesh)
  if (local && !(await canModlyRead(context, local))) return undefined
  const path = local || isUploaded ? await absolutePathOf(context, mesh) : mesh.workspacePath
  return context.settings.platform === 'win32' ? path?.replaceAll('\\', '/') : path
}

/** The one place that turns a step's inputs into the params of Modly's request. Inputs win, as in the desktop. */
export async function paramsToSend(context: Context, step: Step): Promise<JsonObject> {
  const { views, extraPictures, mesh, text } = sortInputs(step)
  const params = { ...step.params.sent }
  for (const [id, value] of Object.entries(step.params.files)) {
    if (!(id in params)) continue
    const isPicture = value.kind === 'image' && (value.path ?? value.workspacePath) !== undefined
    params[id] = isPicture
      ? await absolutePathOf(context, value, { isSideFile: false })
      : ((await localPathOf(context, value)) ?? params[id])
  }
  if (text) Object.assign(params, { prompt: text.text, text: text.text })
  const isMeshUploaded = mesh !== undefined && mesh === uploadedValue(step)
  if (mesh && (mesh !== step.params.files.mesh_path || (isMeshUploaded && mesh.path)))
    params.mesh_path = await meshPathOf(context, mesh, isMeshUploaded)
  for (const [id, value] of views) params[id] = await absolutePathOf(context, value)
  if (extraPictures.length > 0)
    params.extra_image_paths = await Promise.all(extraPictures.map((value) => absolutePathOf(context, value)))
  return params
}
