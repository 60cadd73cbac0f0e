import { randomUUID } from 'node:crypto'

import { ignoring } from '../base/debug.js'
import type { ModlyError } from '../base/errors.js'
import { causeOf, type Result, type StepRun, type Terms } from './step-runs.js'
import { TimeLimits } from './time-limits.js'

const MOST_FAILURES_IN_A_ROW = 5

/** Each further job would wait out the same silence, or make the same unusable kind of result. */
export const isFatal = ({ kind, details }: ModlyError) =>
  (kind === 'BACKEND_UNAVAILABLE' && details?.check === '/health') || details?.reason === 'cannot_be_finished'

/** The same for failures with one cause, whose messages differ in their numbers, ids and file names. */
export function causeKeyOf(error: ModlyError): string {
  return JSON.stringify(causeOf(error) ?? error.message.replace(/\S*(\d|[/\\]\S+[/\\]|\.\w{2,4}\b)\S*/g, ''))
}

/** What the jobs of one command share, and the judge of when to give up on them. */
export class Batch implements Terms {
  readonly batchId = randomUUID()
  readonly limits: TimeLimits
  /** The runs that have begun and not ended. */
  readonly going = new Set<StepRun>()
  /** By their keys, the steps that are under way or have failed, so that jobs with an equal step share one run. */
  readonly steps = new Map<string, Promise<Result>>()
  /** The failure that every further job would meet too. */
  stoppedBy: ModlyError | undefined
  /** The latest failures in a row at each place: a node, or the saving of results. */
  private readonly failures = new Map<string, ModlyError[]>()

  constructor(
    readonly prefersQueue: boolean,
    timeLimitMs?: number,
  ) {
    this.limits = new TimeLimits(timeLimitMs)
  }

  /** Fails the step for the rest of this batch. */
  refuse(key: string, error: ModlyError): void {
    const refused = Promise.reject(error)
    refused.catch(ignoring('refusing a step'))
    this.steps.set(key, refused)
  }

  noteSuccess(place: string): void {
    this.failures.delete(place)
  }

  noteFailure(place: string, error: ModlyError): void {
    const earlier = this.failures.get(place) ?? []
    // Jobs that shared one run get one error. A cancel is the user's doing, and a failed check the input's.
    if (
      earlier.includes(error) ||
      error.kind === 'RUN_CANCELLED' ||
      error.details?.reason === 'no_take_passed'
    )
      return
    const inARow = [...earlier.filter((other) => causeKeyOf(other) === causeKeyOf(error)), error]
    this.failures.set(place, inARow)
    if (isFatal(error) || inARow.length >= MOST_FAILURES_IN_A_ROW) this.stoppedBy ??= error
  }
}
