import { createReadStream } from 'node:fs'
import { extname, join, posix, relative, sep } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import { writeAtomically } from '../../base/system/atomic-write.js'
import { exists, resolveLinks, staysInside } from '../../base/system/files.js'
import { withLock } from '../../base/system/lock.js'

export const RESULTS_FOLDER = 'Workflows'

export async function checkOutputFolder(workspaceDir: string, folder: string): Promise<void> {
  if (await staysInside(workspaceDir, join(workspaceDir, folder, 'file'))) return
  throw invalid(`The output folder ${folder} is a link that leads out of the workspace.`, {
    field: 'outputPath',
    reason: 'path_traversal',
    hint: 'Choose another folder.',
  })
}

/** A workspace path in Modly's form, `<folder>/<stem>-<ms><extension>`, that no other run will pick. */
export async function newOutputPath(
  { settings, signal }: Context,
  workspaceDir: string,
  { folder, stem, extension }: { folder: string; stem: string; extension: string },
): Promise<string> {
  await checkOutputFolder(workspaceDir, folder)
  const pick = async (): Promise<string> => {
    const path = posix.join(folder, `${stem}-${Date.now()}${extension}`)
    // Held past this millisecond, the lock makes the next run read another time.
    await sleep(2)
    return (await exists(join(workspaceDir, path))) ? pick() : path
  }
  return withLock(join(settings.stateDir, 'locks', 'output-names'), pick, signal)
}

/** The workspace path of a file that an extension made. One that it left elsewhere, or outside `folder`, is copied in. */
export async function adoptOutput(
  context: Context,
  workspaceDir: string,
  { file, stem, folder }: { file: string; stem: string; folder?: string | undefined },
): Promise<string> {
  if (await staysInside(join(workspaceDir, folder ?? ''), file)) {
    return relative(await resolveLinks(workspaceDir), await resolveLinks(file))
      .split(sep)
      .join('/')
  }
  const path = await newOutputPath(context, workspaceDir, {
    folder: folder ?? RESULTS_FOLDER,
    stem,
    extension: extname(file),
  })
  await writeAtomically(join(workspaceDir, path), createReadStream(file), { replace: false })
  return path
}
