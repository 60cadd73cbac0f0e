import { ERROR_CODES, type ErrorCode } from './error-codes.js'
import type { Call, Hint } from './hint.js'

export type Details = Record<string, unknown>

export interface ErrorOptions {
  /** The next thing to do. */
  hint?: string | Hint | undefined
  details?: Details | undefined
  /** The command's usual result, for a failure that still has one. */
  data?: object | undefined
  /** The code to report when a server named its own. The exit code stays ours. */
  reportedCode?: string | undefined
  /** One that a plugin chose, in place of the kind's. */
  exitCode?: number | undefined
  cause?: unknown
}

/** A failure that a user can act on. Anything else that is thrown counts as a bug. */
export class ModlyError extends Error {
  readonly code: string
  readonly hint: string
  readonly calls: Call[]
  readonly details: Details | undefined
  readonly data: object | undefined
  readonly exitCode: number

  constructor(
    readonly kind: ErrorCode,
    message: string,
    options: ErrorOptions = {},
  ) {
    super(message, { cause: options.cause })
    this.code = options.reportedCode ?? kind
    const { hint = ERROR_CODES[kind].hint } = options
    this.hint = typeof hint === 'string' ? hint : hint.hint
    this.calls = typeof hint === 'string' ? [] : (hint.calls ?? [])
    this.details = options.details
    this.data = options.data
    this.exitCode = options.exitCode || ERROR_CODES[kind].exit
  }

  /** A copy with another hint, other data or further details. */
  with({ hint = this.hint, data = this.data, details }: ErrorOptions): ModlyError {
    return new ModlyError(this.kind, this.message, {
      // A new hint often quotes the old one.
      hint: typeof hint === 'string' ? { hint, calls: this.calls } : hint,
      data,
      details: details ? { ...this.details, ...details } : this.details,
      reportedCode: this.code,
      exitCode: this.exitCode,
      cause: this.cause,
    })
  }

  toJSON(): ErrorReport {
    const { code, message, hint, calls, details } = this
    return { code, message, hint, ...(calls.length > 0 && { calls }), ...(details && { details }) }
  }
}

export interface ErrorReport extends Hint {
  code: string
  message: string
  details?: Details
}

/** A VALIDATION_ERROR. Every key but `hint` goes into its details. */
export function invalid(
  message: string,
  { hint, ...details }: { hint: string | Hint; field?: string; reason: string } & Details,
): ModlyError {
  return new ModlyError('VALIDATION_ERROR', message, { hint, details })
}

export function isError(error: unknown, ...kinds: ErrorCode[]): error is ModlyError {
  return error instanceof ModlyError && kinds.includes(error.kind)
}

/** The `code` of a Node.js system error, such as ENOENT. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

const STORAGE_PROBLEMS: Record<string, [problem: string, hint: string]> = {
  ENOSPC: ['the disk is full', 'Free some space, then run the command again.'],
  EDQUOT: ['the disk quota is used up', 'Free some space, then run the command again.'],
  EFBIG: ['the limit on the size of a file is reached', 'Raise that limit, or choose another disk.'],
  EROFS: ['the file system is read-only', 'Choose a folder that you can write to.'],
  EACCES: ['permission is denied', 'Mend the permissions, or choose another place.'],
  EPERM: ['permission is denied', 'Mend the permissions, or choose another place.'],
  EBUSY: ['another program is using it', 'Close that program, then run the command again.'],
  ENOTDIR: ['part of the path is a file, not a folder', 'Check the path.'],
  EEXIST: ['a file is in the way', 'Move that file, or choose another place.'],
  EISDIR: ['it is a folder, not a file', 'Name a file.'],
  ENAMETOOLONG: ['the name is too long', 'Choose a shorter name.'],
  ELOOP: ['its links form a loop', 'Check the path.'],
}

/** ENOENT from mkdir means a disk that takes no folders, or from the recursive one a read-only or full disk. */
const UNMADE_FOLDER = [
  'the folder cannot be made',
  'Choose a place on a writable disk with free space.',
] as const

/** Windows gives one code for a file that is open elsewhere, a folder that holds one, and a lack of rights. */
const HELD_OPEN = [
  'another program is using it, or it is read-only',
  'Close what is using it, such as a viewer, a terminal in that folder or Modly, then run the command again.',
] as const

function storageProblem(error: unknown): readonly [problem: string, hint: string] | undefined {
  const code = systemCode(error)
  if (code === undefined) return undefined
  const { syscall = '' } = error as NodeJS.ErrnoException
  if (code === 'ENOENT' && syscall === 'mkdir') return UNMADE_FOLDER
  const isMove = ['rename', 'unlink', 'rmdir'].includes(syscall)
  return process.platform === 'win32' && code === 'EPERM' && isMove ? HELD_OPEN : STORAGE_PROBLEMS[code]
}

/** Turns anything thrown into an error with a code and a hint. */
export function toModlyError(error: unknown, path?: string): ModlyError {
  if (error instanceof ModlyError) return error
  if (error instanceof Error && error.name === 'AbortError') {
    return new ModlyError('INTERRUPTED', 'Interrupted.', { cause: error })
  }

  if (isOutOfWasmMemory(error)) {
    return new ModlyError('MODLY_ERROR', 'There is too little memory or address space for WebAssembly.', {
      hint: 'Free some memory. Under `ulimit -v`, raise that limit or use Node 20.15 or later.',
      cause: error,
    })
  }

  const reason = systemCode(error) ?? ''
  const known = storageProblem(error)
  if (!known) return new ModlyError('MODLY_ERROR', messageOf(error), { cause: error })

  const where = path ?? (error as NodeJS.ErrnoException).path
  return new ModlyError('STORAGE_FAILED', `Cannot use ${where ?? 'a file'}: ${known[0]}.`, {
    hint: known[1],
    details: { reason, path: where },
    cause: error,
  })
}

export const isOutOfWasmMemory = (error: unknown) =>
  /WebAssembly.*(out of|could not allocate) memory/i.test(messageOf(error))
