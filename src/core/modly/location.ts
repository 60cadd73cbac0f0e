import { isAbsolute } from 'node:path'

import * as z from 'zod'

import type { Context } from '../base/context.js'
import { debug, ignoring } from '../base/debug.js'
import { invalid, isError, type ModlyError } from '../base/errors.js'
import type { Settings } from '../base/settings.js'
import { isFolder } from '../base/system/files.js'
import { isSamePath } from '../base/system/paths.js'
import { isLoopback } from './address.js'
import { callModly, ifServed } from './api.js'
import { readModlyApp } from './app.js'
import { noteWhereModlyIs, wasModlyElsewhere } from './last-seen.js'
import { findLostFolders } from './lost-folders.js'
import { testOwnFiles, testWorkspace } from './shared-folder.js'

export const pathsShape = z.looseObject({ models_dir: z.string(), workspace_dir: z.string() })

export type Paths = z.infer<typeof pathsShape>

/** Where Modly is. A tunnel's address is loopback too, and two machines may have folders with the same path. */
export interface Location {
  /** A path of this machine means nothing to Modly, so neither do the extensions, weights and GPU here. */
  isElsewhere: boolean
  /** As Modly's machine spells them. Absent while Modly is down, or if it does not tell. */
  paths?: Paths | undefined
  /** Modly's workspace, if it is on this machine's disk. One that is mounted here counts. */
  workspace?: { folder: string; isWritable: boolean } | undefined
}

async function isFolderHere(path: string): Promise<boolean> {
  return isAbsolute(path) && isFolder(path).catch(ignoring("looking for a folder of Modly's", false))
}

async function examine(context: Context): Promise<Location> {
  const paths = await ifServed(callModly(context, { path: '/settings/paths' }, pathsShape))
  if (!isLoopback(context.settings.apiUrl)) return { isElsewhere: true, paths }
  if (!paths) return { isElsewhere: (await testOwnFiles(context)) === 'separate' }

  const folder = paths.workspace_dir
  const hasWorkspace = await isFolderHere(folder)
  if (!hasWorkspace && !(await isFolderHere(paths.models_dir))) {
    // Unless they are those of our own Modly, on a drive that was unplugged.
    const lost = await findLostFolders(await readModlyApp(context.settings), ['workspaceDir'])
    if (!lost?.paths.some((path) => isSamePath(path, folder))) return { isElsewhere: true, paths }
  }

  const [workspace, ownFiles] = await Promise.all([
    hasWorkspace ? testWorkspace(context, folder) : undefined,
    testOwnFiles(context),
  ])
  debug('http', `Modly's workspace is ${workspace ?? 'not here'}, and our files are ${ownFiles}`)
  // Where nothing can be proved, as on a read-only disk, a workspace that is here is believed.
  const isElsewhere =
    workspace === 'separate' || ownFiles === 'separate' || (!hasWorkspace && ownFiles !== 'shared')
  const isShared = workspace === 'shared' || (hasWorkspace && !isElsewhere)
  return {
    isElsewhere,
    paths,
    workspace: isShared ? { folder, isWritable: workspace !== 'unwritable' } : undefined,
  }
}

async function examineAndNote(context: Context): Promise<Location> {
  const location = await examine(context)
  if (isLoopback(context.settings.apiUrl)) await noteWhereModlyIs(context.settings, location.isElsewhere)
  return location
}

const located = new WeakMap<Settings, Promise<Location>>()

/** Finds out once for each command. While Modly does not answer, it is taken to be where it last was. */
export async function locateModly(context: Context): Promise<Location> {
  const { settings } = context
  const location = located.get(settings) ?? examineAndNote(context)
  located.set(settings, location)
  try {
    return await location
  } catch (error) {
    located.delete(settings)
    if (!isError(error, 'BACKEND_UNAVAILABLE', 'TIMEOUT')) throw error
    return { isElsewhere: await wasModlyElsewhere(settings) }
  }
}

export async function isModlyElsewhere(context: Context): Promise<boolean> {
  return !isLoopback(context.settings.apiUrl) || (await locateModly(context)).isElsewhere
}

/** The refusal of a command that a Modly elsewhere cannot serve. `obstacle` follows "and". */
export function mustRunThere({ settings }: Context, obstacle: string, otherWay = ''): ModlyError {
  return invalid(`Modly at ${new URL(settings.apiUrl).host} is on another machine, and ${obstacle}.`, {
    reason: 'remote_backend',
    hint: `Run this command where Modly is. ${otherWay}`.trim(),
  })
}

/** How to make a command mean the Modly on this machine. */
export const FOR_THIS_MACHINE = 'leave out --api-url and MODLY_API_URL'
