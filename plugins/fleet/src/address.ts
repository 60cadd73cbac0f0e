import { isIP } from 'node:net'

import { Flags } from '@oclif/core'

import { rememberPassword } from './debug.js'
import { FleetError } from './errors.js'

const VARIABLE = 'MODLY_FLEET_REDIS'
const DESCRIPTION = `The Redis that the fleet shares, as redis://host:port, or rediss:// for TLS. By default ${VARIABLE}.`

export const redisFlag = Flags.string({ description: DESCRIPTION, helpValue: '<url>' })
export const redisProperty = { redis: { type: 'string', description: DESCRIPTION } }

export interface Address {
  /** Without the user and the password. */
  shown: string
  options: { host: string; port: number; db: number; username?: string; password?: string; tls?: object }
}

/** The URL itself is never repeated, since there is no telling where the password of a malformed one ends. */
function unusable(problem: string): FleetError {
  return new FleetError(
    'INVALID_USAGE',
    `The Redis URL ${problem}.`,
    `Give --redis or ${VARIABLE} as redis://host:port, with \`:password@\` before the host if there is one. Percent-encode any / ? # or % in the password.`,
  )
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    throw unusable('has a % that starts no escape')
  }
}

export function readAddress(flag: string | undefined): Address {
  const given = (flag ?? process.env[VARIABLE] ?? '').trim()
  if (!given) throw unusable('is missing')
  if (!/^rediss?:\/\//i.test(given) || !URL.canParse(given)) throw unusable('is not valid')
  const { protocol, hostname, port, pathname, search, hash, username, password } = new URL(given)
  if (search || hash || !/^(\/\d*)?$/.test(pathname))
    throw unusable('may have only a database number after its port')
  // A guess could reach a Redis that is there for something else.
  if (!port) throw unusable('has no port')
  if (password) rememberPassword(decode(password))
  const host = hostname.replace(/^\[|]$/g, '')
  return {
    shown: `${protocol}//${hostname}:${port}${pathname}`,
    options: {
      host,
      port: Number(port),
      db: Number(pathname.slice(1)),
      ...(username && { username: decode(username) }),
      ...(password && { password: decode(password) }),
      ...(protocol === 'rediss:' && { tls: isIP(host) ? {} : { servername: host } }),
    },
  }
}
