import type { Context, Warning } from '../../base/context.js'
import type { Environment } from '../../base/settings.js'
import type { JsonObject } from '../../base/text/json.js'
import { rememberSecretsIn } from '../../base/text/secrets.js'
import { readModlyApp } from '../../modly/app.js'
import { findModlyPython } from '../../modly/headless/code.js'
import type { Stage } from '../stage/inspect.js'
import { needsNpmInstall, type SetupContract } from './contract.js'
import { pythonCommand } from './python.js'
import { readRunnerOptions } from './runner-options.js'
import { chooseTorch, type TorchChoice, withPipRules } from './torch.js'

export interface SetupOptions {
  allowThirdParty: boolean
  pythonExe?: string | undefined
  setupPayload?: JsonObject | undefined
}

export interface Program {
  command: string
  args: string[]
}

export interface Blocker {
  code:
    | 'THIRD_PARTY_CONSENT_REQUIRED'
    | 'SETUP_STAGE_INVALID'
    | 'SETUP_CONTRACT_UNSUPPORTED'
    | 'SETUP_INPUT_REQUIRED'
    | 'SETUP_EXECUTION_FAILED'
  message: string
  detail?: unknown
}

/** All that is decided about a setup before any of it runs. */
export interface SetupPlan {
  stage: Stage
  /** Where it runs: the stage itself, or the folder that the stage is installed as. */
  folder: string
  consentGranted: boolean
  contract: SetupContract | null
  programs: Program[]
  /** Absent when there is no setup.py. */
  python: string | undefined
  env: Environment
  maxAttempts: number
  blockers: Blocker[]
  warning: Warning | undefined
}

const NPM_INSTALL = { command: 'npm', args: ['install', '--omit=dev', '--no-audit', '--no-fund'] }

function findBlockers({ inspection }: Stage, consentGranted: boolean, payload: JsonObject): Blocker[] {
  const { diagnostics, setupContract } = inspection
  const isBlank = (value: unknown) =>
    value === undefined || value === null || (typeof value === 'string' && !value.trim())
  const missing = setupContract?.requiredPayloadInputs.filter((key) => isBlank(payload[key])) ?? []
  const blockers: Blocker[] = []
  if (setupContract && !consentGranted) {
    const message = `Setting up runs the extension's own code (${setupContract.entry}) with your permissions.`
    blockers.push({ code: 'THIRD_PARTY_CONSENT_REQUIRED', message })
  }
  if (diagnostics) {
    blockers.push({ code: 'SETUP_STAGE_INVALID', message: diagnostics.detail, detail: diagnostics })
  } else if (!setupContract) {
    const message = 'The extension has no setup.py, and is no JavaScript process with a package.json.'
    blockers.push({ code: 'SETUP_CONTRACT_UNSUPPORTED', message })
  }
  if (missing.length > 0) {
    const message = `setup.py needs a value for ${missing.join(', ')}.`
    blockers.push({ code: 'SETUP_INPUT_REQUIRED', message, detail: missing })
  }
  return blockers
}

/** Works out what setting `stage` up in `folder` would run. None of the extension's code runs yet. */
export async function planSetup(
  context: Context,
  stage: Stage,
  folder: string,
  options: SetupOptions,
): Promise<SetupPlan> {
  const { settings } = context
  const { __modlyRunner: runnerOptions, ...given } = options.setupPayload ?? {}
  rememberSecretsIn(given)
  const app = await readModlyApp(settings)
  const contract = stage.inspection.setupContract
  const python =
    contract?.entry === 'setup.py'
      ? pythonCommand(settings, options.pythonExe ?? (await findModlyPython(settings)))
      : undefined
  const { rocm, inputs, warning }: TorchChoice = python ? await chooseTorch(context, given) : { inputs: {} }
  const payload = python ? { ...inputs, ...given, python_exe: python, ext_dir: folder } : {}
  const { env, maxAttempts } = readRunnerOptions(runnerOptions, settings.env, app)
  return {
    stage,
    folder,
    contract,
    python,
    consentGranted: options.allowThirdParty,
    programs: [
      ...(needsNpmInstall(stage.manifest, stage.files) ? [NPM_INSTALL] : []),
      ...(python ? [{ command: python, args: ['setup.py', JSON.stringify(payload)] }] : []),
    ],
    env: python ? withPipRules(settings, env, payload, rocm) : env,
    maxAttempts,
    blockers: findBlockers(stage, options.allowThirdParty, payload),
    warning,
  }
}
