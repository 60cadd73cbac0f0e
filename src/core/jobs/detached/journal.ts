import type { Context, Progress, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { identify } from '../../base/system/process-identity.js'
import type { StepRun } from '../../steps/step-runs.js'
import type { MakeResult } from '../make/result.js'
import { briefOf, warningsOfUnlisted } from './brief.js'
import type { MakeRecord } from './record.js'
import { saveMake } from './store.js'

const MOST_WARNINGS = 10
/** With no news the record is still written this often, as a sign of life. */
const QUIET_MS = 30_000

/** What a worker knows of its make, and the writing of that to the record, one write at a time. */
export class Journal {
  results: MakeResult[] = []
  private readonly runs = new Map<MakeResult, StepRun>()
  private readonly warnings = new Map<string, Warning>()
  private known: Omit<MakeRecord, 'results' | 'summary' | 'runs' | 'warnings'>
  private written = { text: '', at: 0 }
  private lastWrite: Promise<unknown> = Promise.resolve()

  constructor(
    private readonly context: Context,
    id: string,
  ) {
    const now = new Date().toISOString()
    this.known = { id, state: 'running', worker: identify(), createdAt: now, updatedAt: now }
  }

  get record(): MakeRecord {
    const runs = [...this.runs].flatMap(([{ status }, run]) => (status === 'planned' ? [run] : []))
    return {
      ...this.known,
      ...briefOf(this.results),
      runs,
      warnings: [...this.warnings.values(), ...warningsOfUnlisted(this.results)],
    }
  }

  note(changes: Partial<Journal['known']>): void {
    this.known = { ...this.known, ...changes }
  }

  readonly progress = (progress: Progress): void => {
    this.note({ progress })
  }

  /** A batch may warn of each input. `isVital` is for a warning that must not be crowded out by those. */
  warn(warning: Warning, { isVital = false } = {}): void {
    if (isVital || this.warnings.size < MOST_WARNINGS) this.warnings.set(warning.message, warning)
  }

  /** Stored at once: if the worker is killed, the record is all that can cancel the run. */
  readonly noteRun = (result: MakeResult, run: StepRun): void => {
    this.runs.delete(result)
    this.runs.set(result, run)
    this.save().catch(ignoring('storing the run of a make'))
  }

  save(): Promise<void> {
    const write = async () => {
      const { record } = this
      const text = JSON.stringify(record)
      if (text === this.written.text && Date.now() - this.written.at < QUIET_MS) return
      await saveMake(this.context, record)
      this.written = { text, at: Date.now() }
    }
    const done = this.lastWrite.then(write, write)
    this.lastWrite = done
    return done
  }
}
