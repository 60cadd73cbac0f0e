import { ModlyError } from '../../core/base/errors.js'
import { cliOnly, field, jsonObject, text, toggle } from '../fields.js'

export const extensionsDir = cliOnly(
  text("Modly's extensions folder, as an absolute path. By default the installed Modly's.").optional(),
)

export const stagePath = text(
  'A folder that holds the extension, such as the one that `ext stage github` made.',
)

export const extensionSubfolder = field(
  text('In a repository that holds several extensions, the folder of the one that is meant.').optional(),
  { flag: 'path' },
)

export const setupFields = {
  allowThirdParty: toggle("Let the extension's own code run with your permissions."),
  pythonExe: text(
    "The Python that runs setup.py. By default the one that `backend start` uses, else the app's.",
  ).optional(),
  setupPayload: jsonObject(
    'Values for setup.py, which win over the detected ones. Its key `__modlyRunner` sets up pip and retries.',
  ).optional(),
}

export const unusedYes = field(toggle('Accepted for scripts. It does not stand for --allow-third-party.'), {
  char: 'y',
})

const UNUSED = 'Has no effect here, as no setup runs.'

/** So that a script can pass one set of flags to every command that changes an extension. */
export const unusedSetupFields = {
  allowThirdParty: toggle(UNUSED),
  pythonExe: text(UNUSED).optional(),
  setupPayload: jsonObject(UNUSED).optional(),
}

/** Under --exit-status, turns a `*_degraded` outcome into a failure that keeps its data. */
export function failIfDegraded<Data extends object>(data: Data, status: string, exitStatus: boolean): Data {
  if (exitStatus && status.endsWith('_degraded'))
    throw new ModlyError('DEGRADED', `The outcome is ${status}.`, { data })
  return data
}
