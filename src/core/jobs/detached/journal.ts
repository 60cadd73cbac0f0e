import type { Context, Progress, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import type { ModlyError } from '../../base/errors.js'
import { ending, type RunRecord, type Standing } from '../../runs/record.js'
import { loadRecord, updateRecord } from '../../runs/store.js'
import type { StepRun } from '../../steps/step-runs.js'
import type { MakeReport, MakeResult } from '../make/result.js'
import { briefOf, warningsOfUnlisted } from './brief.js'
import { type StoredReport, storedError } from './report.js'

const MOST_WARNINGS = 10
const TICK_MS = 100

/** What the process that does a make knows of it, and the writing of that to its record. */
export class Journal {
  results: MakeResult[] = []
  private readonly runs = new Map<MakeResult, StepRun>()
  private readonly warnings = new Map<string, Warning>()
  private readonly stop = new AbortController()
  private known: Partial<StoredReport> = {}
  private latest: Pick<Standing, 'step' | 'progress'> = {}
  private written = ''
  private ticking: NodeJS.Timeout | undefined

  constructor(
    private readonly context: Context,
    private readonly record: RunRecord,
  ) {}

  /** Fires when someone has asked for the make to be cancelled. */
  get cancelled(): AbortSignal {
    return this.stop.signal
  }

  get standing(): Partial<Standing> {
    const runs = [...this.runs].flatMap(([{ status }, run]) => (status === 'planned' ? [run] : []))
    return {
      ...this.latest,
      report: { ...this.known, ...briefOf(this.results), runs },
      warnings: [...this.warnings.values(), ...warningsOfUnlisted(this.results)],
    }
  }

  note(changes: Partial<StoredReport>): void {
    this.known = { ...this.known, ...changes }
  }

  readonly progress = ({ message, percent }: Progress): void => {
    this.latest = { step: message, progress: percent }
  }

  /** A batch may warn of each input. `isVital` is for a warning that must not be crowded out by those. */
  readonly warn = (warning: Warning, { isVital = false } = {}): void => {
    if (isVital || this.warnings.size < MOST_WARNINGS) this.warnings.set(warning.message, warning)
  }

  /** Stored at once: if this process is killed, the record is all that can cancel the run. */
  readonly noteRun = (result: MakeResult, run: StepRun): void => {
    this.runs.delete(result)
    this.runs.set(result, run)
    this.save().catch(ignoring('storing the run of a make'))
  }

  private async save(): Promise<void> {
    const text = JSON.stringify(this.standing)
    if (text === this.written) return
    this.written = text
    await updateRecord(this.context, this.record, () => this.standing).catch((error: unknown) => {
      this.written = ''
      throw error
    })
  }

  /** Keeps the record current, and listens for a cancel, until the end. */
  follow(): void {
    const tick = async () => {
      if ((await loadRecord(this.context, this.record.id))?.isCancelAsked) this.stop.abort()
      await this.save()
    }
    this.ticking = setInterval(() => void tick().catch(ignoring('storing how a make stands')), TICK_MS)
  }

  /** Takes in what `make` gave, or what its error holds. */
  noteOutcome(report: Partial<MakeReport> | undefined): void {
    this.results = report?.results ?? this.results
    this.note({ gallery: report?.gallery })
  }

  /** Stops following, and gives the change that ends the record. */
  end(error: ModlyError | undefined): Partial<RunRecord> {
    clearInterval(this.ticking)
    if (error?.kind === 'INTERRUPTED') return ending({ ...this.standing, state: 'cancelled' })
    return ending({ ...this.standing, state: error ? 'failed' : 'done', error: error && storedError(error) })
  }
}
