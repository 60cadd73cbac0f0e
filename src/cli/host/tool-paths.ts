import { isAbsolute } from 'node:path'

import type { Context } from '../../core/base/context.js'
import { invalid, isError } from '../../core/base/errors.js'
import { isInside } from '../../core/base/system/files.js'
import type { InputShape } from './flags.js'

const isAnchored = (path: string) => isAbsolute(path) || /^(~([/\\]|$)|file:\/\/)/i.test(path)

/** Refuses a call that would write below the folder in which a client happened to start the server. */
export function requireKnownDestination(
  context: Context,
  shape: InputShape,
  input: Record<string, unknown>,
): void {
  if (!context.isFolderArbitrary) return
  const field = ['out', 'outDir'].find((key) => input[key] !== undefined)
  if (field === undefined && !('outDir' in shape)) return
  if (field && isAnchored(String(input[field]))) return
  throw invalid(
    field
      ? `${field} is relative, and this client has named no project folder for it to start at.`
      : 'This client has named no project folder, so there is no default place to write.',
    {
      field: field ?? 'outDir',
      reason: 'absolute_path_required',
      hint: `Give ${field ?? 'out or outDir'} as an absolute path. Ask the user where, if you do not know.`,
    },
  )
}

/** A file that is missing below an arbitrary folder was most likely meant to be found below another. */
export function explainMissingFile(
  { isFolderArbitrary, settings }: Context,
  input: object,
  error: unknown,
): unknown {
  if (!isFolderArbitrary || !isError(error, 'VALIDATION_ERROR')) return error
  const { reason, path } = error.details ?? {}
  if (reason !== 'missing_file' || typeof path !== 'string' || !isInside(settings.cwd, path)) return error
  if (JSON.stringify(input).includes(JSON.stringify(path))) return error
  return error.with({
    hint: 'Give an absolute path. This client has named no project folder for a relative one to start at.',
  })
}
