import { readFile } from 'node:fs/promises'
import { basename, join } from 'node:path'

import type { Context } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { decodeText } from '../../base/text/decode.js'
import { applyChanges, type Change, planRemoval } from './changes.js'
import { CLIENTS, type McpClient } from './clients.js'
import { type ConfigFile, findConfig, hasRemoteEntry, withoutEntry } from './config-file.js'
import { WRAPPER_PATH } from './entry.js'
import { readReceipt } from './receipts.js'
import { copiesFor, findTarget, rewrite, type TargetRequest } from './target.js'

/** Removes our entry, and the section or file around it if we made that and it holds nothing else. */
async function planEntryRemoval(context: Context, client: McpClient, config: ConfigFile): Promise<Change> {
  const { path, format, section } = config
  if (!config.entry) return { path, kind: 'config', action: 'unchanged' }
  if (hasRemoteEntry(config)) {
    context.warn({
      code: 'ENTRY_KEPT',
      message: `The server "modly" in ${path} is a remote one, so it was kept.`,
    })
    return { path, kind: 'config', action: 'kept' }
  }
  const added = (await readReceipt(context, path))?.added ?? 'entry'
  const text =
    added === 'entry' ? withoutEntry(config) : format.removeEmptySection(withoutEntry(config), section)
  if (added === 'file' && text === format.create(client.preamble ?? {})) {
    return { path, kind: 'config', action: 'removed', receipt: null }
  }
  return { ...rewrite(context, config, text), receipt: null }
}

/** The clients of a project share one wrapper. A config that does not parse may still name it. */
async function isWrapperUsedBeyond(configPath: string, root: string): Promise<boolean> {
  const paths = Object.values(CLIENTS).flatMap(
    ({ project }) => project?.configs.map((name) => join(root, name)) ?? [],
  )
  const contents = await Promise.all(
    paths
      .filter((path) => path !== configPath)
      .map((path) => readFile(path).catch(ignoring("reading another client's config", Buffer.alloc(0)))),
  )
  return contents.some((bytes) => decodeText(bytes).includes(basename(WRAPPER_PATH)))
}

export async function uninstallClient(context: Context, request: TargetRequest) {
  const target = findTarget(context.settings, request)
  const { client, scope, place } = target
  const config = await findConfig(client, place)

  const changes = [await planEntryRemoval(context, client, config)]
  // A file that the client does not read is no reason to fail, whatever is in it.
  const hidden =
    place.hidden &&
    (await findConfig(client, { ...place, configs: [place.hidden] }).catch(
      ignoring('reading a config that the client does not use'),
    ))
  if (hidden && hidden.entry) changes.push(await planEntryRemoval(context, client, hidden))
  for (const copy of await copiesFor(context.settings, target)) {
    if (copy.kind === 'wrapper' && (await isWrapperUsedBeyond(config.path, place.root))) continue
    const removal = await planRemoval(context, copy)
    if (removal) changes.push(removal)
  }
  const { dryRun } = request
  const outcome = await applyChanges(context, changes, { root: place.root, dryRun })
  return { client: request.client, scope, configPath: config.path, dryRun, ...outcome }
}
