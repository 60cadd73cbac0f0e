import { readFile, rm, rmdir } from 'node:fs/promises'
import { dirname } from 'node:path'

import type { Context } from '../../base/context.js'
import { noteIgnored } from '../../base/debug.js'
import { checkDestination, writeAtomically } from '../../base/system/atomic-write.js'
import { ifPresent, isInside } from '../../base/system/files.js'
import { sha256 } from '../../base/text/digest.js'
import { type Receipt, readReceipt, removeReceipt, writeReceipt } from './receipts.js'

export const ACTIONS = ['created', 'updated', 'removed', 'unchanged', 'kept'] as const

/** What is to happen to one file. All are planned before any is made. */
export interface Change {
  path: string
  kind: 'config' | 'wrapper' | 'skill'
  action: (typeof ACTIONS)[number]
  text?: string
  /** The receipt to store, or null to drop the stored one. */
  receipt?: Omit<Receipt, 'path'> | null
}

/** A packaged file that is copied to where a client finds it. */
export interface Copy {
  path: string
  kind: Change['kind']
  text: string
}

async function stateOf(context: Context, { path, text }: Copy) {
  // git may have checked a committed copy out with other line ends.
  const found = (await ifPresent(readFile(path, 'utf8')))?.replaceAll('\r\n', '\n')
  if (found === undefined) return 'missing'
  if (found === text) return 'current'
  if (sha256(found) === (await readReceipt(context, path))?.sha256) return 'outdated'
  context.warn({
    code: 'FILE_KEPT',
    message: `${path} differs from the packaged file, so it was kept. Delete it yourself if you do not need your changes.`,
  })
  return 'edited'
}

export async function planCopy(context: Context, copy: Copy): Promise<Change> {
  const { path, kind, text } = copy
  const state = await stateOf(context, copy)
  if (state === 'current' || state === 'edited') {
    return { path, kind, action: state === 'current' ? 'unchanged' : 'kept' }
  }
  return { ...copy, action: state === 'missing' ? 'created' : 'updated', receipt: { sha256: sha256(text) } }
}

export async function planRemoval(context: Context, copy: Copy): Promise<Change | undefined> {
  const { path, kind } = copy
  const state = await stateOf(context, copy)
  if (state === 'missing') return undefined
  return state === 'edited'
    ? { path, kind, action: 'kept' }
    : { path, kind, action: 'removed', receipt: null }
}

async function removeWithEmptyFolders(root: string, path: string): Promise<void> {
  await rm(path, { force: true })
  try {
    for (let folder = dirname(path); isInside(root, folder); folder = dirname(folder)) await rmdir(folder)
  } catch (error) {
    // That folder holds something else.
    noteIgnored('removing an empty folder', error)
  }
}

/** Makes the changes, unless this is a dry run, and reports them. Nothing is written unless everything can be. */
export async function applyChanges(
  context: Context,
  changes: Change[],
  { root, dryRun }: { root: string; dryRun: boolean },
) {
  for (const { path, text } of changes)
    if (text !== undefined) await checkDestination(path, { replace: true })

  for (const { path, action, text, receipt } of dryRun ? [] : changes) {
    if (receipt) await writeReceipt(context, { path, ...receipt })
    if (text !== undefined) await writeAtomically(path, text, { replace: action === 'updated' })
    if (action === 'removed') await removeWithEmptyFolders(root, path)
    if (receipt === null) await removeReceipt(context, path)
  }
  return {
    changed: changes.some(({ action }) => action !== 'unchanged' && action !== 'kept'),
    files: changes.map(({ path, kind, action }) => ({ path, kind, action })),
  }
}
