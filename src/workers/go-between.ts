import { once } from 'node:events'

import { messageOf, systemCode } from '../core/base/errors.js'
import {
  type GoBetweenReply,
  type LastingProgram,
  startDetached,
} from '../core/base/system/lasting-program.js'

/** Starts the program that it is sent, and exits, so that the program is no descendant of the sender. */
export async function goBetween(): Promise<never> {
  const [program] = (await once(process, 'message')) as [LastingProgram]
  const reply: GoBetweenReply = await startDetached(program).catch((error: unknown) => ({
    message: messageOf(error),
    code: systemCode(error),
  }))
  await new Promise((resolve) => process.send?.(reply, undefined, undefined, resolve))
  process.exit()
}
