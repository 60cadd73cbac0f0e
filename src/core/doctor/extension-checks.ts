import { basename, join } from 'node:path'

import type { Context } from '../base/context.js'
import { isError } from '../base/errors.js'
import { exists, listFolder } from '../base/system/files.js'
import { commandLine, errorLine, truncate } from '../base/text/format.js'
import { isObject, stringsIn } from '../base/text/json.js'
import { findImportFault } from '../extensions/import-test.js'
import { type InstalledExtension, withLoadState } from '../extensions/installed.js'
import { findLoggedLoadError } from '../extensions/load-log.js'
import { textOf } from '../extensions/manifest.js'
import { venvPython } from '../modly/app.js'
import { diagnoseText } from '../modly/diagnosis.js'
import { fetchExtensionErrors } from '../modly/extensions.js'
import { findVenvFault } from '../modly/venv.js'
import { type Check, fail, pass, type Survey, warn } from './check.js'

type Finding = [message: string, fix: string]

const RELOAD = 'run `modly ext reload`'
const brief = (error: string) => truncate(errorLine(error), 300)

/** The catalog's fix for an error, which may not itself name the extension. */
async function fixFor({ settings }: Context, error: string, { id, path }: InstalledExtension) {
  return (await diagnoseText(settings, error, { extensionId: id, folder: path })).causes[0]?.fix
}

async function faultOnDisk(
  { settings }: Context,
  { path, state, problem }: InstalledExtension,
): Promise<Finding[]> {
  const command = (...words: string[]) => `\`${commandLine(['modly', ...words], settings.platform)}\``
  const setup = `${command('ext', 'setup', '--stage-path', path, '--allow-third-party')}, or click Repair on Modly's Models page`
  const fixes: Partial<Record<InstalledExtension['state'], string>> = {
    incomplete: `Unless an install is running, this marker is a leftover: delete it, and ${RELOAD}. If the install was cut short, install the extension again.`,
    invalid: `Run ${command('ext-dev', 'preflight', path)} for the details, or install the extension again.`,
    'needs-setup': `Run ${setup}.`,
  }
  const fix = fixes[state]
  const venv = join(path, 'venv')
  const venvFault = await findVenvFault(venv, settings.platform)
  const findings: Finding[] =
    problem && fix && !(venvFault && state === 'needs-setup') ? [[problem, fix]] : []
  if (venvFault) findings.push([`Its venv ${venvFault}.`, `Delete ${venv}. Then run ${setup}.`])
  return findings
}

/** Modly lists a model that has a venv without trying it, so its first run would be the first to fail. */
async function faultOfImport(
  context: Context,
  survey: Survey,
  extension: InstalledExtension,
  deep: boolean,
): Promise<Finding[]> {
  const { path: folder, manifest } = extension
  if (manifest?.type !== 'model') return []
  const own = venvPython(join(folder, 'venv'), context.settings.platform)
  const { pythonExe, apiDir } = survey
  const hasModlyPython = pythonExe !== survey.app.pythonExe || (await exists(pythonExe))
  const python = (await exists(own)) ? own : hasModlyPython && pythonExe
  // Without a venv Modly imports the file itself, so its list is the better witness.
  const isKnownGood = python !== own && survey.models && extension.state === 'ready'
  if (!python || isKnownGood) return []
  const className = textOf(manifest.raw.generator_class) ?? ''
  const fault = await findImportFault(context, { python, folder, className, apiDir, deep })
  if (!fault) return []
  const fix =
    (await fixFor(context, fault, extension)) ??
    `Mend ${join(folder, 'generator.py')} or install the extension again, then ${RELOAD}.`
  return [[`Its generator.py fails to import: ${brief(fault)}`, fix]]
}

async function faultOfLoading(context: Context, extension: InstalledExtension): Promise<Finding> {
  const said = await findLoggedLoadError(context, basename(extension.path))
  const problem = 'It is on disk but not loaded by Modly.'
  if (!said) {
    return [
      problem,
      `Run \`modly ext reload\`. If it stays away, its generator.py fails to import: pass Modly's log to \`modly diagnose\`.`,
    ]
  }
  const fix =
    (await fixFor(context, said, extension)) ??
    `Mend ${join(extension.path, 'generator.py')} or install the extension again.`
  return [`${problem} Its generator.py fails to import: ${brief(said)}`, `${fix} Afterwards ${RELOAD}.`]
}

async function findFaults(
  context: Context,
  survey: Survey,
  onDisk: InstalledExtension,
  deep: boolean,
): Promise<Finding[]> {
  const modelIds = survey.models?.map(({ id }) => id)
  const extension = modelIds ? withLoadState(onDisk, modelIds) : onDisk
  const diskFaults = await faultOnDisk(context, extension)
  if (diskFaults.length > 0) return diskFaults
  const importFaults = await faultOfImport(context, survey, extension, deep)
  if (importFaults.length > 0 || extension.state !== 'not-loaded') return importFaults
  return [await faultOfLoading(context, extension)]
}

export async function checkExtension(
  context: Context,
  survey: Survey,
  extension: InstalledExtension,
  deep: boolean,
): Promise<Check[]> {
  const id = `extension:${extension.id}`
  const faults = await findFaults(context, survey, extension, deep)
  if (faults.length === 0)
    return [
      pass(id, `No fault was found in ${[extension.id, extension.manifest?.version].join(' ').trim()}.`),
    ]
  const [messages, fixes] = [faults.map(([message]) => message), faults.map(([, fix]) => fix)]
  return [fail(id, `${extension.id}: ${messages.join(' ')}`, fixes.join(' '))]
}

export async function checkLoadErrors(context: Context, { models, isLocal }: Survey): Promise<Check[]> {
  if (!models) return []
  const { errors } = await fetchExtensionErrors(context).catch((error: unknown) => {
    if (!isError(error, 'NOT_FOUND')) throw error
    return { errors: [] }
  })
  const checks = Object.entries(errors).map(async ([key, error]) => {
    const id = (isObject(error) && textOf(error.id)) || key
    const message = (isObject(error) && textOf(error.message)) || stringsIn(error).join(' ')
    const { causes } = await diagnoseText(context.settings, message, {
      nodeId: id,
      isModel: true,
      isRemote: !isLocal,
    })
    const fix = causes[0]?.fix ?? `Install its extension again, then ${RELOAD}.`
    return fail(`model:${id}`, `Modly could not load ${id}: ${brief(message)}`, fix)
  })
  return Promise.all(checks)
}

/** What an install by the app leaves beside the extensions when it is cut short. */
export async function checkLeftovers(_context: Context, { app, isLocal }: Survey): Promise<Check[]> {
  if (!isLocal) return []
  const names = (await listFolder(app.extensionsDir)).filter((name) =>
    /^\.modly-(staging|backup)-.+-\d+$/.test(name),
  )
  if (names.length === 0) return []
  const message = `An install that was cut short left ${names.join(', ')} in ${app.extensionsDir}.`
  return [
    warn(
      'leftovers',
      message,
      'Open the Modly app, which clears them, or delete them if the extensions work.',
    ),
  ]
}
