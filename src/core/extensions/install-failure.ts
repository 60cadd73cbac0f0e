import type { Context } from '../base/context.js'
import { type Details, ModlyError } from '../base/errors.js'
import { errorLine } from '../base/text/format.js'
import { afterUndo } from '../causes/catalog/advice.js'
import type { Cause } from '../causes/causes.js'
import { diagnoseText } from '../modly/diagnosis.js'
import type { LoadReport } from './reload.js'
import { rescueSetup } from './setup/rescue.js'
import { failureHint, setupFault, type SetupResult } from './setup/setup.js'
import { isTaken, type Slot } from './store/slot.js'
import { asSentence } from './warnings.js'

const undone = (cause: Cause | null | undefined) => (cause ? { ...cause, fix: afterUndo(cause.fix) } : null)

async function installFailed(
  { id, outgoing }: Slot,
  fault: string,
  fix: string | undefined,
  details: Details,
) {
  const restored = await isTaken(outgoing)
  const outcome = restored ? 'The previous version is back.' : 'Nothing of it is left.'
  return new ModlyError('INSTALL_FAILED', `${id} was not installed. ${asSentence(fault)} ${outcome}`, {
    hint: fix,
    details: { id, restored, ...details },
  })
}

export async function setupFailure(context: Context, slot: Slot, result: SetupResult): Promise<ModlyError> {
  const setup = {
    ...result,
    diagnosis: undone(result.diagnosis),
    journal: result.journal && (await rescueSetup(context, slot.id, result.journal)),
  }
  const error = await installFailed(slot, setupFault(setup), failureHint(context, setup), {
    phase: 'setup',
    code: setup.blockers[0]?.code ?? 'SETUP_DEGRADED',
    logPath: setup.journal?.logPath,
    diagnosis: setup.diagnosis,
  })
  return error.with({ data: { setup } })
}

/** With no previous version to go back to, the extension stays: its setup was long, and its venv can be mended. */
export async function importFailure(
  context: Context,
  slot: Slot,
  traceback: string,
  { stays }: { stays: boolean },
) {
  const { causes } = await diagnoseText(context.settings, traceback, {
    extensionId: slot.id,
    folder: slot.live,
  })
  const diagnosis = stays ? (causes[0] ?? null) : undone(causes[0])
  const fault = `Its generator.py fails to import: ${errorLine(traceback)}`
  const hint = diagnosis?.fix ?? "Run `modly ext test` on the extension's folder for the traceback."
  const details = { phase: 'verify', code: 'EXTENSION_RUNTIME_ERRORS', traceback, diagnosis }
  if (!stays) return installFailed(slot, fault, hint, details)
  return new ModlyError('INSTALL_FAILED', `${slot.id} is in place, but cannot run. ${asSentence(fault)}`, {
    hint,
    details: { id: slot.id, restored: false, ...details },
  })
}

export async function loadFailure(
  context: Context,
  slot: Slot,
  { errors, warnings: [fault] }: LoadReport,
  setup: SetupResult | null,
): Promise<ModlyError> {
  const journal = setup?.journal && (await rescueSetup(context, slot.id, setup.journal))
  const said = [fault?.message, ...errors.matched.map(({ message }) => message)].join('\n')
  const { causes } = await diagnoseText(context.settings, said, { extensionId: slot.id, folder: slot.live })
  const diagnosis = undone(causes[0])
  const fix =
    diagnosis?.fix ??
    "Run `modly ext-dev audit` on the extension's source, or pass Modly's log to `modly diagnose`. That is `modly backend logs`, or the app's logs/runtime.log."
  return installFailed(slot, fault?.message ?? '', fix, {
    phase: 'verify',
    code: fault?.code,
    logPath: journal?.logPath,
    errors,
    diagnosis,
  })
}
