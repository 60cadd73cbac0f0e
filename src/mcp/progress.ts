import type { ProgressToken, ServerNotification } from '@modelcontextprotocol/sdk/types.js'

import type { Progress } from '../core/context.js'
import { printable } from '../core/text/format.js'
import { maskText } from '../core/text/secrets.js'

/** Turns a command's progress into notifications, if the client asked for them. */
export function progressNotifier(
  progressToken: ProgressToken | undefined,
  notify: (notification: ServerNotification) => Promise<void>,
): (progress: Progress) => void {
  let last = { progress: -1, message: '' }
  return ({ percent = 0, message }) => {
    if (progressToken === undefined || (message === last.message && percent <= last.progress)) return
    // The protocol wants each figure higher than the last, even when only the message has changed.
    last = { progress: Math.max(percent, Math.round(last.progress * 1000 + 1) / 1000), message }
    const params = {
      progressToken,
      progress: last.progress,
      total: Math.max(100, last.progress),
      message: maskText(printable(message)),
    }
    notify({ method: 'notifications/progress', params }).catch(() => undefined)
  }
}
