import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import type { Context } from '../../base/context.js'
import { invalid } from '../../base/errors.js'
import type { Settings } from '../../base/settings.js'
import { readSkills } from '../tools/skills.js'
import type { Change, Copy } from './changes.js'
import { type ClientId, CLIENTS, type McpClient, type Place, type Scope } from './clients.js'
import type { ConfigFile } from './config-file.js'
import { WRAPPER_PATH } from './entry.js'

export interface TargetRequest {
  client: ClientId
  scope?: Scope | undefined
  dryRun: boolean
}

/** One client in one scope. */
export interface Target {
  client: McpClient
  scope: Scope
  place: Place
  usesWrapper: boolean
}

export function findTarget(settings: Settings, request: Pick<TargetRequest, 'client' | 'scope'>): Target {
  const client = CLIENTS[request.client]
  const scope = request.scope ?? (client.project ? 'project' : 'global')
  if (scope === 'global') return { client, scope, place: client.global(settings), usesWrapper: false }
  if (!client.project) {
    throw invalid(`${client.title} has no config for a single project.`, {
      field: 'scope',
      reason: 'unsupported_scope',
      hint: 'Leave out --scope, or pass --scope global.',
    })
  }
  return {
    client,
    scope,
    place: { root: settings.cwd, ...client.project },
    usesWrapper: !client.isDesktopApp,
  }
}

/** The packaged files that go with a target's entry. */
export async function copiesFor({ packageRoot }: Settings, { place, usesWrapper }: Target): Promise<Copy[]> {
  const { root, skills: folder } = place
  const copies = (folder === undefined ? [] : await readSkills(packageRoot)).map(({ name, text }): Copy => ({
    kind: 'skill',
    path: join(root, folder ?? '', name, 'SKILL.md'),
    text,
  }))
  if (!usesWrapper) return copies
  const text = await readFile(join(packageRoot, 'templates', 'opencode', 'run_server.mjs'), 'utf8')
  return [{ kind: 'wrapper', path: join(root, WRAPPER_PATH), text }, ...copies]
}

/** The change that gives a config this text. */
export function rewrite({ warn }: Context, config: ConfigFile, text: string): Change {
  const { path, isPresent, isUtf16, bom } = config
  if (text === config.text) return { path, kind: 'config', action: 'unchanged' }
  if (isUtf16) {
    warn({ code: 'CONFIG_REENCODED', message: `${path} changes from UTF-16 to UTF-8, which clients expect.` })
  }
  return { path, kind: 'config', action: isPresent ? 'updated' : 'created', text: bom + text }
}
