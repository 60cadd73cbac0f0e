const MINUTE_MS = 60_000
const LEAST_LIMIT_MS = 10 * MINUTE_MS
const TIMES_THE_MEDIAN = 10
const RUNS_FOR_A_MEDIAN = 3

/** A run that reports nothing new for this long is warned of. */
export const SILENCE_MS = 5 * MINUTE_MS

/** How long the runs of one batch may last. */
export class TimeLimits {
  private readonly durations = new Map<string, number[]>()

  constructor(readonly askedMs?: number) {}

  note(nodeId: string, ms: number): void {
    const durations = this.durations.get(nodeId) ?? []
    this.durations.set(nodeId, durations)
    durations.push(ms)
  }

  /** Without --time-limit there is none until a few runs have shown what is usual. */
  of(nodeId: string): number {
    if (this.askedMs !== undefined) return this.askedMs
    const sorted = this.durations.get(nodeId)?.sort((a, b) => a - b) ?? []
    if (sorted.length < RUNS_FOR_A_MEDIAN) return Infinity
    return Math.max(LEAST_LIMIT_MS, TIMES_THE_MEDIAN * (sorted[Math.floor(sorted.length / 2)] ?? 0))
  }
}

const UNITS_MS: Record<string, number> = { s: 1000, m: MINUTE_MS, h: 60 * MINUTE_MS }

/** Reads `90s`, `20m`, `20 min` and `1.5h` as milliseconds. */
export function readDuration(word: string): number | undefined {
  const [, digits, unit = ''] = /^(\d*\.?\d+) ?(s(?:ec)?|m(?:in)?|h)$/i.exec(word.trim()) ?? []
  const ms = Number(digits) * (UNITS_MS[unit.charAt(0).toLowerCase()] ?? NaN)
  return ms > 0 ? ms : undefined
}

export function describeDuration(ms: number): string {
  return ms < 2 * MINUTE_MS ? `${Number((ms / 1000).toFixed(1))} s` : `${Math.round(ms / MINUTE_MS)} min`
}
