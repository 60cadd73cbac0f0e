import type { Context } from '../base/context.js'
import { ignoring } from '../base/debug.js'
import { isError, ModlyError } from '../base/errors.js'
import { listInstalled } from '../extensions/installed.js'
import { checkHealth } from '../modly/health.js'
import { discover } from '../nodes/capabilities/discover.js'
import { type Extension, idOf, nodeIdsOf } from './extension.js'
import { type Finding, found, shown } from './findings.js'

export const NOT_REQUESTED = { requested: false, available: false, reason: 'not-required-for-command' }

interface LiveIdentity {
  manifest_id: string | null
  confirmed: boolean
  source: 'unavailable' | 'bridge' | 'assembled'
  collision?: true
}

const UNAVAILABLE: LiveIdentity = { manifest_id: null, confirmed: false, source: 'unavailable' }

/** The nodes that a running Modly has under this id, or undefined if it cannot be asked. */
async function askModly(context: Context, id: string | null) {
  if ((await checkHealth(context)).state !== 'up') return undefined
  try {
    const { source, models, processes } = await discover(context)
    const entries = [...models, ...processes].filter((entry) => entry.id.split('/')[0] === id)
    return {
      source,
      nodes: entries.map((entry) => entry.id.slice(entry.id.indexOf('/') + 1)),
      isBuiltin: entries.some((entry) => entry.builtin === true),
    }
  } catch (error) {
    if (error instanceof ModlyError && !isError(error, 'INTERRUPTED')) return undefined
    throw error
  }
}

function findClashes(extension: Extension, owners: { nodes: string[]; isBuiltin: boolean }[]): Finding[] {
  const id = idOf(extension)
  if (extension.hasBuiltinId || owners.some(({ isBuiltin }) => isBuiltin))
    return [found('id-builtin', ['id'], { id: shown(id) })]
  const own = new Set(nodeIdsOf(extension))
  const stranger = owners.find(({ nodes }) => nodes.length > 0 && !nodes.some((node) => own.has(node)))
  return stranger ? [found('id-taken', ['id'], { id: shown(id), nodes: stranger.nodes.join(', ') })] : []
}

/** Who else has this id on disk and, if it is asked, whether the running Modly has this extension. */
export async function checkIdentity(
  context: Context,
  extension: Extension,
  { asksModly }: { asksModly: boolean },
) {
  const id = idOf(extension)
  // An extensions folder that cannot be read is the doctor's business, and no fault of this extension.
  const onDisk = (await listInstalled(context).catch(ignoring('listing the installed extensions', [])))
    .filter((installed) => installed.id === id)
    .map(({ manifest, isBuiltin }) => ({ isBuiltin, nodes: manifest?.nodes.map((node) => node.id) ?? [] }))
  const running = asksModly ? await askModly(context, id) : undefined
  const clashes = findClashes(extension, running ? [running, ...onDisk] : onDisk)

  const isListed = Boolean(running?.nodes.length)
  const live: LiveIdentity = {
    ...UNAVAILABLE,
    ...(running && {
      manifest_id: isListed ? id : null,
      confirmed: isListed && clashes.length === 0,
      source: running.source,
    }),
    ...(asksModly && clashes.length > 0 && { collision: true }),
  }
  const asked =
    live.source === 'bridge'
      ? { requested: true, available: true }
      : { requested: true, available: false, reason: 'bridge-unavailable' }
  const bridge = {
    ...(asksModly ? asked : NOT_REQUESTED),
    confirmed: live.confirmed,
    confirmation_only: true,
  }
  return { live, bridge, clashes }
}
