const EXIT_CODES = {
  INVALID_USAGE: 2,
  REDIS_UNAVAILABLE: 3,
  NO_WORKERS: 3,
  NOT_FOUND: 4,
} as Partial<Record<string, number>>

/** `modly` shows an error's own `code` and `hint`. */
export class FleetError extends Error {
  readonly exitCode: number

  constructor(
    readonly code: string,
    message: string,
    readonly hint: string,
    readonly details?: Record<string, unknown>,
  ) {
    super(message)
    this.exitCode = EXIT_CODES[code] ?? 1
  }
}

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error))
