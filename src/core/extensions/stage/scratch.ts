import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { listFolder, removeInside } from '../../base/system/files.js'
import { identify, isRunning } from '../../base/system/process-identity.js'
import { tidyUp } from '../warnings.js'

const scratchRoot = ({ settings }: Context) => join(settings.stateDir, 'stages')

/** Lends a place for stages that nobody keeps. It is named after this process, so a kill leaves a known leftover. */
export async function withStagingFolder<T>(
  context: Context,
  use: (folder: string) => Promise<T>,
): Promise<T> {
  const { pid, birth = '' } = identify()
  const folder = join(scratchRoot(context), `${pid}_${birth}`)
  try {
    return await use(folder)
  } finally {
    await tidyUp(context, () => removeInside(scratchRoot(context), folder))
  }
}

export async function sweepStagingFolders(context: Context): Promise<void> {
  const root = scratchRoot(context)
  for (const name of await listFolder(root)) {
    const [, pid, birth] = /^(\d+)_(\w+)$/.exec(name) ?? []
    if (pid && !isRunning({ pid: Number(pid), birth })) await removeInside(root, join(root, name))
  }
}
