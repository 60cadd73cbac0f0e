import type { Context } from '../base/context.js'
import { writeAtomically } from '../base/system/atomic-write.js'
import { isInside } from '../base/system/files.js'
import { sha256 } from '../base/text/digest.js'
import { type Image, readCleanPicture } from '../geometry/pictures/read-image.js'
import { placeInput } from '../modly/inputs-folder.js'
import { findWorkspaceFile, outputWorkspaceDir, withWorkspaceFile } from '../modly/workspace.js'
import type { Value } from './values.js'

export function placePicture(context: Context, { bytes, extension }: Omit<Image, 'mimeType'>) {
  const write = (path: string) => writeAtomically(path, bytes, { replace: true })
  return placeInput(context, { hash: sha256(bytes), extension }, write)
}

/**
 * The absolute path of a picture as a node should get it: the file itself, or else a copy in the workspace.
 * A model's views always lie in the workspace, since some models read no other file.
 */
export async function pictureFile(
  context: Context,
  { path, workspacePath = '' }: Value,
  { inWorkspace = false } = {},
): Promise<string> {
  const read = (file: string) => readCleanPicture(file, 'imagePath')
  const picture = await (path ? read(path) : withWorkspaceFile(context, workspacePath, read))
  const file = picture.isConverted ? undefined : (path ?? (await findWorkspaceFile(context, workspacePath)))
  if (file && (!inWorkspace || isInside(await outputWorkspaceDir(context), file))) return file
  return (await placePicture(context, picture)).path
}
