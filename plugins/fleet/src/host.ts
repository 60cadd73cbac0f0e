import type { Interfaces } from '@oclif/core'

import type { Delegation } from '../../../src/core/jobs/delegation/contract.js'
import { FleetError } from './errors.js'

export type * from '../../../src/core/jobs/delegation/contract.js'

/** What `modly-mcp` gives a command's static `execute`. */
export interface ToolContext {
  config: Interfaces.Config
}

export async function openDelegation(config: Interfaces.Config): Promise<Delegation> {
  const Make = (await config.findCommand('make')?.load()) as
    { delegation?: (packageRoot: string) => Promise<{ version: number }> } | undefined
  const delegation = await Make?.delegation?.(config.root)
  if (delegation?.version === 1) return delegation as Delegation
  throw new FleetError(
    'PLUGIN_FAILED',
    'This plugin and this `modly` are from different releases.',
    'Run `npm run build:fleet` in the clone that `modly` comes from, and link that plugin.',
  )
}
