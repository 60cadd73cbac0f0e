import type { ProgressToken, ServerNotification } from '@modelcontextprotocol/server'

import type { Progress } from '../core/base/context.js'
import { ignoring } from '../core/base/debug.js'
import { printable } from '../core/base/text/format.js'
import { maskText } from '../core/base/text/secrets.js'

/** News that has not changed is repeated this often, because some clients give up on a silent call. */
const REPEAT_MS = 2000

/** Turns a command's progress into notifications, if the client asked for them. */
export function progressNotifier(
  progressToken: ProgressToken | undefined,
  notify: (notification: ServerNotification) => Promise<void>,
): (progress: Progress) => void {
  let last = { progress: -1, message: '', at: 0 }
  return ({ percent = 0, message }) => {
    const isNews = message !== last.message || percent > last.progress
    if (progressToken === undefined || (!isNews && Date.now() - last.at < REPEAT_MS)) return
    // The protocol wants each figure higher than the last, even when the work has not advanced.
    last = {
      progress: Math.max(percent, Math.round(last.progress * 1000 + 1) / 1000),
      message,
      at: Date.now(),
    }
    const params = {
      progressToken,
      progress: last.progress,
      total: Math.max(100, last.progress),
      message: maskText(printable(message)),
    }
    notify({ method: 'notifications/progress', params }).catch(ignoring('sending progress'))
  }
}
