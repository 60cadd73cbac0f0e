import type { Context, Progress, Warning } from '../../base/context.js'
import { ignoring } from '../../base/debug.js'
import { type ModlyError, toModlyError } from '../../base/errors.js'
import type { JsonObject } from '../../base/text/json.js'
import type { NodeCatalog } from '../../nodes/catalog.js'
import { ending, type RunRecord, type Standing } from '../../runs/record.js'
import { loadRecord, updateRecord } from '../../runs/store.js'
import type { StepRun } from '../../steps/step-runs.js'
import { make } from '../make/make.js'
import { type MakeRequest, outputFolderOf } from '../make/request.js'
import type { MakeReport, MakeResult } from '../make/result.js'
import { briefOf, warningsOfUnlisted } from './brief.js'
import type { StoredReport } from './report.js'

const MOST_WARNINGS = 10
const TICK_MS = 100

/** The options that were given, or undefined if none was. The shell gives an empty list where a tool gives nothing. */
export function givenOf(options: JsonObject): JsonObject | undefined {
  const given = Object.entries(options).filter(([, value]) => value && JSON.stringify(value) !== '[]')
  return given.length > 0 ? Object.fromEntries(given) : undefined
}

/** Does a make, and keeps its record current. Until that record has been stored, nothing is written. */
export class Journal {
  results: MakeResult[] = []
  /** The fingerprint of each job, by its file. */
  readonly jobs: Record<string, string> = {}
  readonly notes: Partial<StoredReport> = {}
  private readonly runs = new Map<MakeResult, StepRun>()
  private readonly warnings = new Map<string, Warning>()
  private readonly cancel = new AbortController()
  private latest: Pick<Standing, 'step' | 'progress'> = {}
  private written: string | undefined
  private error: ModlyError | undefined

  constructor(
    private readonly context: Context,
    private readonly record: RunRecord,
  ) {}

  get standing(): Partial<Standing> {
    const runs = [...this.runs].flatMap(([{ status }, run]) => (status === 'planned' ? [run] : []))
    return {
      ...this.latest,
      report: { ...this.notes, ...briefOf(this.results), runs },
      warnings: [...this.warnings.values(), ...warningsOfUnlisted(this.results)],
    }
  }

  /** The change that ends the record, once `make` is over. */
  get end(): Partial<RunRecord> {
    const { error, standing } = this
    if (!error || error.kind === 'INTERRUPTED')
      return ending({ ...standing, state: error ? 'cancelled' : 'done' })
    return ending({ ...standing, state: 'failed', error: { ...error.toJSON(), kind: error.kind } })
  }

  readonly progress = ({ message, percent }: Progress): void => {
    this.latest = { step: message, progress: percent }
  }

  /** A batch may warn of each input. `isVital` is for a warning that must not be crowded out by those. */
  readonly warn = (warning: Warning, { isVital = false } = {}): void => {
    if (isVital || this.warnings.size < MOST_WARNINGS) this.warnings.set(warning.message, warning)
  }

  /** Listens for a cancel, and stores what has changed. */
  private readonly sync = (): void => {
    const work = async () => {
      const stored = await loadRecord(this.context, this.record.id)
      if (stored?.isCancelAsked) this.cancel.abort()
      const text = stored && JSON.stringify(this.standing)
      if (!stored || text === this.written) return
      await updateRecord(this.context, stored, () => this.standing)
      this.written = text
    }
    work().catch(ignoring('storing how a make stands'))
  }

  /** As `make`. It calls `onChecked` when nothing was refused, and nothing has run yet. */
  async make(context: Context, request: MakeRequest, onChecked: () => Promise<void>, catalog?: NodeCatalog) {
    const { then, refineModel, workflow, input, mesh, view, cutout, param, params, paramsFile } = request
    const options = givenOf({
      then,
      refineModel,
      workflow,
      input,
      mesh,
      view,
      cutout,
      param,
      params,
      paramsFile,
    })
    const watcher = {
      onPlanned: (out: string, job: string) => (this.jobs[out] = job),
      onChecked: (results: MakeResult[]) => {
        this.results = results
        this.progress({ message: 'Starting' })
        Object.assign(
          this.notes,
          { options },
          results.length > 1 && { outDir: outputFolderOf(context, request) },
        )
        return onChecked()
      },
      // Stored at once: if this process is killed, the record is all that can cancel the run.
      onRun: (result: MakeResult, run: StepRun) => {
        this.runs.delete(result)
        this.runs.set(result, run)
        this.sync()
      },
    }
    const ticking = setInterval(this.sync, TICK_MS)
    const signal = AbortSignal.any([context.signal, this.cancel.signal])
    let report: Partial<MakeReport> | undefined
    try {
      return (report = await make({ ...context, signal }, request, watcher, catalog))
    } catch (thrown) {
      this.error = toModlyError(thrown)
      report = this.error.data
      throw thrown
    } finally {
      clearInterval(ticking)
      this.results = report?.results ?? this.results
      this.notes.gallery = report?.gallery
    }
  }
}
