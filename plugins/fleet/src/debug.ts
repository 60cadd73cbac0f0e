import { format } from 'node:util'

import createDebug from 'debug'

import { messageOf } from './errors.js'

// This plugin's libraries share one copy of `debug`, which `modly` cannot mask. oclif logs the command line through
// it, and ioredis every command that it sends.
if (process.env.DEBUG) createDebug.enable(`${process.env.DEBUG},-ioredis:*`)

const passwords = new Set<string>()

export function rememberPassword(password: string): void {
  passwords.add(password)
}

export function withoutPasswords(text: string): string {
  const masked = text
    .replace(/(rediss?:\/\/).*@/gi, '$1***@')
    .replace(/(rediss?:\/\/\S*?[?#])[^\s']+/gi, '$1***')
  return [...passwords].reduce((rest, password) => rest.replaceAll(password, '***'), masked)
}

createDebug.log = (...parts: unknown[]) => process.stderr.write(`${withoutPasswords(format(...parts))}\n`)

const debug = createDebug('modly:fleet')

/** A handler for a failure that changes nothing, and that only DEBUG=modly:fleet shows. */
export function ignoring(doing: string): (error: unknown) => undefined {
  return (error) => {
    debug('ignored while %s: %s', doing, messageOf(error))
    return undefined
  }
}
