import type { ErrorCode } from '../../base/error-codes.js'
import { messageOf, ModlyError, toModlyError } from '../../base/errors.js'
import { printable } from '../../base/text/format.js'
import { isObject } from '../../base/text/json.js'

/** The code of oclif's `this.exit(code)`, which is a way to leave and says nothing. */
export function requestedExit(error: unknown): number | undefined {
  return isObject(error) && error.code === 'EEXIT' && isObject(error.oclif)
    ? Number(error.oclif.exit)
    : undefined
}

/** What a plugin threw, as one of our errors. It cannot import those, so any error's own `code` and `hint` count. */
export function toPluginError(
  error: unknown,
  commandName: string,
  kind: ErrorCode = 'PLUGIN_FAILED',
): ModlyError {
  if (error instanceof ModlyError || (error instanceof Error && error.name === 'AbortError'))
    return toModlyError(error)
  const { code, hint, parse, suggestions, oclif, exitCode } = isObject(error) ? error : {}
  // Plugins colour their words even for a pipe when CI is set, and these go into JSON.
  const message = printable(messageOf(error)).replace(/\s*See more help with --help$/, '')
  if (parse) return new ModlyError('INVALID_USAGE', message, { hint: `See \`modly ${commandName} --help\`.` })

  const [, folder] = /^could not find package\.json with .*root: '(.*)'/s.exec(message) ?? []
  if (folder) {
    return new ModlyError('NOT_FOUND', `There is no package.json in ${folder}.`, {
      hint: "Name the plugin's folder.",
    })
  }
  const advice: unknown = Array.isArray(suggestions) ? suggestions.join(' ') : hint
  const exit = isObject(oclif) ? oclif.exit : exitCode
  // A bare `code` may be a system error's, such as ENOENT, which is no code of the plugin's.
  const isOwnCode = typeof code === 'string' && (typeof hint === 'string' || isObject(oclif))
  return new ModlyError(kind, message, {
    reportedCode: isOwnCode ? code : undefined,
    exitCode: typeof exit === 'number' ? exit : undefined,
    hint: typeof advice === 'string' ? printable(advice) : undefined,
    cause: error,
  })
}
