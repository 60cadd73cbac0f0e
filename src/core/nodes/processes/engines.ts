import type { BridgeCapabilities } from '../../modly/bridge-capabilities.js'
import { isBuiltInProcess } from '../built-in/list.js'

export const ENGINES = ['bridge', 'local'] as const

export type Engine = (typeof ENGINES)[number]

export const NOT_ON_THIS_MACHINE =
  'The bridge cannot run it, and its extension is not installed on this machine.'

/** The bridge lists every installed process, but runs only two, and none while Modly's backend is down. */
export function bridgeCanRun(bridge: BridgeCapabilities | undefined, processId: string): boolean {
  return Boolean(
    bridge?.backend_ready &&
    isBuiltInProcess(processId) &&
    bridge.processes?.some(({ id }) => id === processId),
  )
}
