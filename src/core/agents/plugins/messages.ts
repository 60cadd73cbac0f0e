// A plugin's code runs only in a process of its own. These are the messages to and from it.
import type { Command, Interfaces } from '@oclif/core'

import type { Progress, Warning } from '../../base/context.js'
import type { ErrorCode } from '../../base/error-codes.js'
import type { ErrorReport } from '../../base/errors.js'
import type { ToolDescriptor } from '../tools/manifest.js'

/** A plugin as `modly plugins` records it. */
export interface PluginSource {
  name: string
  type: 'user' | 'link'
  root: string
}

export type PluginCommand = Command.Cached & { mcp?: ToolDescriptor | undefined }

/** All that help, completion and the tool catalog need to know of a plugin. */
export interface PluginDescription extends PluginSource {
  version: string | null
  topics: Record<string, Omit<Interfaces.Topic, 'name'>>
  commands: PluginCommand[]
  /** What was left out, and why. */
  problems: string[]
}

export type PluginRequest =
  | { kind: 'describe'; plugin: PluginSource }
  | { kind: 'run'; plugins: PluginDescription[]; id: string; argv: string[] }
  | { kind: 'call'; plugin: PluginDescription; id: string; args: unknown }

export type PluginMessage =
  | { progress: Progress }
  | { warning: Warning }
  | { result: { value?: unknown } }
  | { failure: ErrorReport & { kind: ErrorCode } }
