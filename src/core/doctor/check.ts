import * as z from 'zod'

import { type Hint, hint } from '../base/hint.js'
import type { InstalledExtension } from '../extensions/installed.js'
import type { ModlyApp } from '../modly/app.js'
import type { Health } from '../modly/health.js'
import type { Model } from '../modly/models.js'

export const checkShape = z.object({
  id: z.string(),
  status: z.enum(['pass', 'warn', 'fail']),
  message: z.string(),
  fix: z.string().optional(),
})

export type Check = z.infer<typeof checkShape> & Pick<Hint, 'calls'>

export const pass = (id: string, message: string): Check => ({ id, status: 'pass', message })

const withFix =
  (status: Check['status']) =>
  (id: string, message: string, advice: string | Hint): Check => {
    const { hint: fix, calls = [] } = hint`${advice}`
    return { id, status, message, fix, ...(calls.length > 0 && { calls }) }
  }
export const warn = withFix('warn')
export const fail = withFix('fail')

/** What several checks need, read once. */
export interface Survey {
  app: ModlyApp
  health: Health
  /** Whether Modly is on this machine, so that the app, the disk and the GPU here are its own. */
  isLocal: boolean
  /** The Python of Modly's backend: the app's, or the one that `modly backend start` uses. It need not exist. */
  pythonExe: string
  /** The backend's code on this machine, where it is known. */
  apiDir: string | undefined
  /** Absent while Modly cannot list them. */
  models: Model[] | undefined
  extensions: InstalledExtension[]
}
