// Where stdout is kept for a protocol or an envelope, plugins run in a child process. These are its messages.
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

/** What a plugin offers. */
export interface PluginDescription extends PluginSource {
  /** Null if it did not load. */
  version: string | null
  commands: { id: string; mcp?: ToolDescriptor | undefined }[]
  /** What was left out, and why. */
  problems: string[]
}

export interface ToolCall {
  kind: 'call'
  id: string
  args: unknown
  isReadOnly: boolean | undefined
  isFolderArbitrary: boolean | undefined
}

export type PluginRequest = { kind: 'describe' } | { kind: 'run'; argv: string[] } | ToolCall

/** It follows the request. Windows cannot send a real signal that the child could handle. */
export interface Interruption {
  signal: NodeJS.Signals
}

export type PluginMessage =
  | { progress: Progress }
  | { warning: Warning }
  /** Whose command is about to run, in case the process then ends without a word. */
  | { owner: string }
  | { result: { value?: unknown } }
  | { failure: ErrorReport & { kind: ErrorCode; exitCode: number; data?: object | undefined } }
