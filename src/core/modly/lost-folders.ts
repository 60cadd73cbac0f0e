import { lstat } from 'node:fs/promises'
import { join } from 'node:path'

import { ignoring } from '../base/debug.js'
import { isFolder, isInside } from '../base/system/files.js'
import type { ModlyApp } from './app.js'

const CONTENTS = {
  modelsDir: 'models',
  workspaceDir: 'workspace',
  extensionsDir: 'extensions',
  workflowsDir: 'workflows',
  dependenciesDir: 'dependencies',
} as const

export type FolderKey = keyof typeof CONTENTS

export interface LostFolders {
  paths: string[]
  message: string
  fix: string
}

/** One in the app's own folder is made when it is first needed, so it is lost only as a link that leads nowhere. */
async function isLost({ userDataDir }: ModlyApp, path: string): Promise<boolean> {
  if (await isFolder(path).catch(ignoring("looking at a folder of Modly's", false))) return false
  if (!isInside(userDataDir, path)) return true
  return (await lstat(path).catch(ignoring("looking at a folder of Modly's")))?.isSymbolicLink() ?? false
}

/** The folders in Modly's settings that are not there, as after a drive was unplugged. */
export async function findLostFolders(
  app: ModlyApp,
  keys = Object.keys(CONTENTS) as FolderKey[],
): Promise<LostFolders | undefined> {
  const lost: FolderKey[] = []
  for (const key of keys) if (await isLost(app, app[key])) lost.push(key)
  if (lost.length === 0) return undefined
  return {
    paths: lost.map((key) => app[key]),
    message: lost.map((key) => `Modly's ${CONTENTS[key]} folder ${app[key]} is not there.`).join(' '),
    fix: `Connect the drive, or correct ${lost.join(' and ')} in ${join(app.userDataDir, 'settings.json')}. To begin with an empty folder, make it yourself.`,
  }
}
