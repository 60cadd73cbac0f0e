import type { Settings } from './settings.js'

export interface Warning {
  code: string
  message: string
}

export interface Progress {
  message: string
  /** From 0 to 100, where it is known. */
  percent?: number | undefined
}

/** The person's terminal. An MCP call has none. */
export interface Terminal {
  /** Asks a yes-or-no question. Absent when nobody is there to answer. */
  readonly confirm: ((question: string) => Promise<boolean>) | undefined
  /** Piped input. Absent when standard input is a keyboard. */
  readonly stdin: NodeJS.ReadableStream | undefined
  /** The descriptors for a child that shares the terminal. Under --json, stdout is kept for the envelope. */
  readonly childStdio: readonly [stdin: number, stdout: number, stderr: number]
}

/** All that a command may know of, and say to, the world outside it. One is made per command or tool call. */
export interface Context {
  readonly settings: Settings
  readonly surface: 'cli' | 'mcp' | 'worker'
  /** This process already outlasts whoever asked, though it speaks as their surface. */
  readonly isDetached?: boolean
  /** The first word of the command, such as `model`. */
  readonly group: string
  /** Fires on Ctrl-C, or when an MCP request is cancelled. */
  readonly signal: AbortSignal
  readonly terminal?: Terminal
  /** The caller may only look, so not even a run that is already queued is started on its account. */
  readonly isReadOnly?: boolean
  /** An MCP client has named no project folder, so `settings.cwd` may be anywhere and is no place to write. */
  readonly isFolderArbitrary?: boolean
  /** --api-url was given, so the caller will look for Modly nowhere else. Set only where that matters. */
  readonly isAddressFixed?: boolean
  /** A bar on a terminal, lines off one, notifications over MCP. */
  readonly progress: (progress: Progress) => void
  /** Passes on the live output of a child process or a log, as it comes. */
  readonly log: (text: string) => void
  /** Adds to the result's `warnings`. */
  readonly warn: (warning: Warning) => void
}

/** For a step that must reach its end once begun, or that tidies up after Ctrl-C. */
export function uninterruptible(context: Context): Context {
  return { ...context, signal: new AbortController().signal }
}
