import type { Context } from '../../base/context.js'
import { invalid, toModlyError } from '../../base/errors.js'
import { isObject } from '../../base/text/json.js'
import { normalizeUrl } from '../../modly/address.js'
import { type CatalogFlags, catalogOptions } from '../tools/catalog.js'
import { applyChanges, type Change, planCopy } from './changes.js'
import type { McpClient } from './clients.js'
import { type ConfigFile, findConfig, hasRemoteEntry, withEntry } from './config-file.js'
import { absoluteCommand, buildEntry, warnOfKeptVariables, WRAPPER_PATH, wrapperCommand } from './entry.js'
import { copiesFor, findTarget, rewrite, type Target, type TargetRequest } from './target.js'

export interface InstallRequest extends TargetRequest, CatalogFlags {
  apiUrl?: string | undefined
  portable: boolean
}

function serverProgram(
  context: Context,
  target: Target,
  { entry }: ConfigFile,
  { portable }: InstallRequest,
) {
  if (target.usesWrapper) {
    // A config that is shared through the repository stays fit for that.
    return wrapperCommand(context, portable || [entry?.command, entry?.args].flat().includes(WRAPPER_PATH))
  }
  if (!portable) return absoluteCommand(context)
  throw invalid(`The ${target.scope} config of ${target.client.title} needs absolute paths.`, {
    field: 'portable',
    reason: 'unsupported_scope',
    hint: 'Leave out --portable.',
  })
}

function serverArguments(client: McpClient, request: InstallRequest): string[] {
  const { toolsets, lean, readOnly, toolNames } = catalogOptions(
    { ...request, toolNames: request.toolNames ?? (client.refusesDots && 'underscore') },
    {},
  )
  const named = /\ball\b/i.test(request.toolsets ?? '')
    ? 'all'
    : toolsets.filter((name) => name !== 'default').join(',')
  const added = request.toolsets === undefined && !lean ? 'studio' : named
  return [
    ...(request.apiUrl === undefined ? [] : ['--api-url', normalizeUrl(request.apiUrl, '--api-url')]),
    ...(added ? ['--toolsets', added] : []),
    ...(lean ? ['--lean'] : []),
    ...(readOnly ? ['--read-only'] : []),
    ...(toolNames === 'dotted' ? [] : ['--tool-names', toolNames]),
  ]
}

function checkExistingEntry({ warn }: Context, config: ConfigFile): void {
  const { entry, path } = config
  if (hasRemoteEntry(config)) {
    throw invalid(`${path} was left as it is: its server "modly" is a remote one.`, {
      field: 'config',
      reason: 'entry_in_use',
      path,
      hint: 'Rename or remove that server, then run the command again.',
    })
  }
  if (entry?.enabled === false || entry?.disabled === true) {
    warn({ code: 'SERVER_DISABLED', message: `The server is switched off in ${path}, and stays so.` })
  }
}

/** An entry that was already there keeps the receipt of the install that made it. */
function receiptFor({ entry, isPresent, document, section }: ConfigFile): Pick<Change, 'receipt'> {
  if (entry) return {}
  if (!isPresent) return { receipt: { added: 'file' } }
  return { receipt: { added: section in document ? 'entry' : 'section' } }
}

/** Writes the `modly` entry with its wrapper and skills, then proves that the configured command serves tools. */
export async function installClient(context: Context, request: InstallRequest) {
  const { settings } = context
  const target = findTarget(settings, request)
  const { client, scope, place } = target
  const config = await findConfig(client, place)
  checkExistingEntry(context, config)

  const command = [...serverProgram(context, target, config, request), ...serverArguments(client, request)]
  const entry = buildEntry(client, command, { settings, existing: config.entry })
  warnOfKeptVariables(context, client, entry)
  const changes = [
    ...(await Promise.all((await copiesFor(settings, target)).map((copy) => planCopy(context, copy)))),
    // Last, so that an entry never names a wrapper that is not there yet.
    { ...rewrite(context, config, withEntry(config, entry)), ...receiptFor(config) },
  ]
  const { dryRun } = request
  const outcome = await applyChanges(context, changes, { root: place.root, dryRun })
  const data = { client: request.client, scope, configPath: config.path, command, dryRun, ...outcome }
  if (dryRun) {
    const nextStep = outcome.changed ? 'Run it again without --dry-run.' : 'It is already set up.'
    return { ...data, tools: null, nextStep }
  }

  const variables = entry[client.envKey]
  try {
    const { listServerTools } = await import('./verify.js')
    const tools = await listServerTools(context, command, isObject(variables) ? variables : {})
    return { ...data, tools, nextStep: client.nextStep }
  } catch (error) {
    throw toModlyError(error).with({ data: { ...data, tools: null } })
  }
}
