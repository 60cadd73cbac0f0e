import type { Context } from '../base/context.js'
import { ModlyError, toModlyError } from '../base/errors.js'
import { listInstalled } from '../extensions/installed.js'
import { readModlyApp } from '../modly/app.js'
import { findModlyApi, findModlyPython } from '../modly/headless/code.js'
import { checkHealth } from '../modly/health.js'
import { isModlyElsewhere, mustRunThere } from '../modly/location.js'
import { listModels } from '../modly/models.js'
import {
  checkApp,
  checkBackend,
  checkBridge,
  checkMachine,
  checkSecondBackend,
  checkToken,
  checkVersion,
} from './backend-checks.js'
import { type Check, fail, type Survey } from './check.js'
import { checkExtension, checkLeftovers, checkLoadErrors } from './extension-checks.js'
import { checkDisk, checkFolders, checkGpu, checkWeights } from './resource-checks.js'

const CHECKS: Record<string, (context: Context, survey: Survey) => Promise<Check[]>> = {
  machine: checkMachine,
  app: checkApp,
  folders: checkFolders,
  backend: checkBackend,
  'backend.second': checkSecondBackend,
  version: checkVersion,
  token: checkToken,
  bridge: checkBridge,
  gpu: checkGpu,
  disk: checkDisk,
  weights: checkWeights,
  leftovers: checkLeftovers,
  models: checkLoadErrors,
}

/** A check that cannot be made is a failed check, and does not hide the others. */
function failedToCheck({ signal }: Context, id: string) {
  return (thrown: unknown): Check[] => {
    signal.throwIfAborted()
    const error = toModlyError(thrown)
    return [fail(id, `This could not be checked. ${error.message}`, error)]
  }
}

async function takeSurvey(context: Context): Promise<Omit<Survey, 'extensions'>> {
  const { settings } = context
  const [app, health, isElsewhere, pythonExe, apiDir] = await Promise.all([
    readModlyApp(settings),
    checkHealth(context),
    isModlyElsewhere(context),
    findModlyPython(settings),
    findModlyApi(settings),
  ])
  const withoutModels = (error: unknown) => {
    if (!(error instanceof ModlyError)) throw error
    return undefined
  }
  return {
    app,
    health,
    isLocal: !isElsewhere,
    pythonExe,
    apiDir: isElsewhere ? undefined : apiDir,
    models: health.state === 'up' ? await listModels(context).catch(withoutModels) : undefined,
  }
}

/** Looks the installation over, and changes nothing. Only with `deep` does any extension's code run. */
export async function runChecks(context: Context, { deep }: { deep: boolean }): Promise<Check[]> {
  const survey: Survey = { ...(await takeSurvey(context)), extensions: [] }
  const listing = await listInstalled(context).then(
    (installed): Check[] => {
      // Processes run on this machine wherever Modly is.
      survey.extensions = installed.filter(
        ({ isBuiltin, manifest }) => !isBuiltin && (survey.isLocal || manifest?.type === 'process'),
      )
      return []
    },
    failedToCheck(context, 'extensions'),
  )
  if (deep && !survey.isLocal) throw mustRunThere(context, '--deep imports the code of its models')
  if (deep && !survey.apiDir) {
    const message =
      "--deep needs Modly's code, which was not found, so nothing was imported. Run `modly backend start` first."
    context.warn({ code: 'DEEP_CHECK_SKIPPED', message })
  }

  const checks = await Promise.all(
    Object.entries(CHECKS).map(([id, check]) => check(context, survey).catch(failedToCheck(context, id))),
  )
  // One at a time, since a deep check loads torch.
  for (const extension of survey.extensions) {
    if (deep) context.progress({ message: `Checking ${extension.id}` })
    const checking = checkExtension(context, survey, extension, deep)
    checks.push(await checking.catch(failedToCheck(context, `extension:${extension.id}`)))
  }
  return [...checks.flat(), ...listing]
}
