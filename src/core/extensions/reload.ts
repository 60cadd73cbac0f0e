import type { Context, Warning } from '../base/context.js'
import { isError, ModlyError } from '../base/errors.js'
import { resolveLinks } from '../base/system/files.js'
import { isSamePath } from '../base/system/paths.js'
import { errorLine } from '../base/text/format.js'
import { isObject, type JsonObject, listOf } from '../base/text/json.js'
import { fetchExtensionErrors } from '../modly/extensions.js'
import { checkHealth } from '../modly/health.js'
import { isModlyElsewhere } from '../modly/location.js'
import { whileIdle } from '../runs/busy.js'
import { listInstalled } from './installed.js'
import { findLoggedLoadError } from './load-log.js'
import { type Manifest, textOf } from './manifest.js'
import { findListBreaker, findListCulprit, isListBroken } from './model-list.js'
import { noteRescanDue, rescanExtensions } from './rescan.js'

export interface Reload {
  requested: boolean
  succeeded: boolean
  diagnostic?: Warning
}

export interface LoadErrors {
  observed: boolean
  matched: { id: string; message: string }[]
  diagnostic?: Warning
}

export interface LoadReport {
  reload: Reload
  errors: LoadErrors
  /** `unknown` when Modly could not be asked. */
  verdict: 'loaded' | 'failed' | 'unknown'
  warnings: Warning[]
}

interface ReloadOutcome {
  reload: Reload
  reply?: JsonObject
  warning?: Warning
}

function diagnosticOf(error: unknown): Warning {
  if (!(error instanceof ModlyError) || error.kind === 'INTERRUPTED') throw error
  return { code: error.code, message: error.message }
}

function reloadFailure(error: unknown): ReloadOutcome {
  const diagnostic = diagnosticOf(error)
  if (isError(error, 'BACKEND_BUSY')) {
    const message = 'A run is active, so Modly was not reloaded. Run `modly ext reload` when it has ended.'
    const warning = { code: 'RELOAD_DEFERRED', message }
    return { reload: { requested: false, succeeded: false, diagnostic: warning }, warning }
  }
  const next = isError(error, 'BACKEND_UNAVAILABLE')
    ? 'It sees the change when it next starts.'
    : 'Try `modly ext reload`.'
  const warning = { code: 'RELOAD_FAILED', message: `Modly was not reloaded. ${diagnostic.message} ${next}` }
  return { reload: { requested: true, succeeded: false, diagnostic }, warning }
}

/** Has Modly scan its extensions again, unless that would break a run. It reports a failure and does not throw it. */
export async function reloadWhenIdle(context: Context, extensionsDir?: string): Promise<ReloadOutcome> {
  try {
    const reply = await whileIdle(context, { force: false }, () => rescanExtensions(context, extensionsDir))
    return { reload: { requested: true, succeeded: true }, reply }
  } catch (error) {
    context.signal.throwIfAborted()
    return reloadFailure(error)
  }
}

export function errorsOf(extensionId: string, ...reports: unknown[]): LoadErrors['matched'] {
  const entries = reports.flatMap((report): [unknown, unknown][] => {
    if (isObject(report)) return Object.entries(report)
    return Array.isArray(report) ? report.filter(isObject).map((error) => [error.id, error.message]) : []
  })
  return [...new Map(entries)].flatMap(([id, message]) =>
    typeof id === 'string' && (id === extensionId || id.startsWith(`${extensionId}/`))
      ? { id, message: textOf(message) ?? JSON.stringify(message ?? '') }
      : [],
  )
}

async function observeErrors(
  context: Context,
  id: string,
  reply: JsonObject | undefined,
): Promise<LoadErrors> {
  try {
    const { errors } = await fetchExtensionErrors(context)
    return { observed: true, matched: errorsOf(id, reply?.errors, errors) }
  } catch (error) {
    return { observed: false, matched: errorsOf(id, reply?.errors), diagnostic: diagnosticOf(error) }
  }
}

async function loadFault(
  context: Context,
  { id, type, nodes }: Manifest,
  { models }: JsonObject,
  { matched: [first] }: LoadErrors,
): Promise<string | undefined> {
  if (first) return `Modly could not load ${first.id}: ${errorLine(first.message)}`
  const missing = nodes.map(({ fullId }) => fullId).filter((fullId) => !listOf(models).includes(fullId))
  if (type === 'process' || missing.length === 0) return undefined
  const logged = await findLoggedLoadError(context, id)
  if (logged) return `Modly could not load ${id}: ${logged}`
  return `Modly did not load ${missing.join(', ')}. Either the code of ${id} failed to import, which Modly's log shows, or that Modly uses another extensions folder.`
}

/** A reload succeeds even when it leaves Modly unable to list any model. Only this extension's doing is its fault. */
async function judgeModelList(
  context: Context,
  manifest: Manifest,
  { wasBroken, isReloaded }: { wasBroken: boolean; isReloaded: boolean },
): Promise<{ fault?: string; warning?: Warning }> {
  const own = findListBreaker(manifest)
  const code = 'MODEL_LIST_BROKEN'
  if (!isReloaded) {
    const message = `Once Modly loads ${manifest.id} it may list no model at all, because ${own ?? ''}.`
    return own ? { warning: { code, message } } : {}
  }
  if (!(await isListBroken(context))) return {}
  const fault = `With ${manifest.id}, Modly can list no model at all (/model/all answers 500)`
  if (own) return { fault: `${fault}, because ${own}.` }
  const other = findListCulprit(await listInstalled(context))
  if (!other && !wasBroken) return { fault: `${fault}.` }
  const advice = other ? `, because ${other.cause}. ${other.fix}` : ', as before. Run `modly doctor`.'
  return { warning: { code, message: `Modly cannot list its models${advice}` } }
}

/** Reloads Modly and sees whether an extension loaded, and whether Modly still lists its models. */
export async function reloadAndVerify(
  context: Context,
  manifest: Manifest,
  extensionsDir?: string,
): Promise<LoadReport> {
  context.progress({ message: 'Reloading Modly' })
  const wasBroken = await isListBroken(context)
  const { reload, reply, warning } = await reloadWhenIdle(context, extensionsDir)
  if (!reload.requested && manifest.type === 'model') await noteRescanDue(context, manifest.id)
  // After a reload that was put off, the errors would be those of the previous version.
  const errors = reload.requested
    ? await observeErrors(context, manifest.id, reply)
    : { observed: false, matched: [] }
  const list = await judgeModelList(context, manifest, { wasBroken, isReloaded: reload.succeeded })
  const fault = (reply && (await loadFault(context, manifest, reply, errors))) ?? list.fault
  const unobserved = errors.diagnostic && {
    code: 'ERRORS_UNOBSERVABLE',
    message: `Modly's load errors could not be read, so it is not known whether ${manifest.id} loads.`,
  }
  const warnings = [
    fault ? { code: 'EXTENSION_RUNTIME_ERRORS', message: fault } : undefined,
    list.warning,
    warning,
    unobserved,
  ]
  return {
    reload,
    errors,
    verdict: fault ? 'failed' : reply && errors.observed && !list.warning ? 'loaded' : 'unknown',
    warnings: warnings.filter((found) => found !== undefined),
  }
}

/** After a setup in place: a running Modly holds what it found in that folder before. Null if it has no need to know. */
export async function reloadIfInstalled(context: Context, folder: string): Promise<Reload | null> {
  const real = await resolveLinks(folder)
  for (const { path, manifest } of await listInstalled(context)) {
    if (manifest?.type !== 'model' || !isSamePath(await resolveLinks(path), real)) continue
    if ((await checkHealth(context)).state !== 'up' || (await isModlyElsewhere(context))) return null
    const { reload, warnings } = await reloadAndVerify(context, manifest)
    warnings.forEach(context.warn)
    return reload
  }
  return null
}
