import type { Context, Progress } from '../base/context.js'
import { truncate } from '../base/text/format.js'
import type { Pipeline, Stage } from './pipeline.js'

interface Job {
  label: string
  pipeline: Pipeline
}

const LONGEST_LABEL = 40

/** Coarse, so that the line does not change with every second. */
export function describeTimeLeft(ms: number): string {
  const minutes = Math.round(ms / 60_000)
  if (ms < 50_000) return `about ${Math.max(1, Math.round(ms / 10_000)) * 10} s left`
  return minutes < 60
    ? `about ${minutes} min left`
    : `about ${Math.floor(minutes / 60)} h ${minutes % 60} min left`
}

/** One display for a whole batch: how the oldest step under way is doing, its job and stage, and the time left. */
export class BatchProgress {
  private readonly underWay = new Set<object>()
  private readonly numbers: Map<Job, number>
  private readonly nodes = new Map<string, { left: number; runs: number; ms: number }>()
  private readonly totalSteps: number
  private lastEndAt = Date.now()
  private endedJobs = 0

  constructor(
    private readonly context: Context,
    jobs: readonly Job[],
  ) {
    this.numbers = new Map(jobs.map((job, index) => [job, index + 1]))
    for (const { pipeline } of jobs) for (const stage of pipeline.stages) this.tallyOf(stage).left++
    this.totalSteps = this.stepsLeft()
  }

  /** Gives the function through which a step reports, and the one to call when it ends. */
  begin(job: Job, stage: Stage): { report: (progress: Progress) => void; end: (hasRun: boolean) => void } {
    const step = {}
    this.underWay.add(step)
    const { stages } = job.pipeline
    const report = ({ message, percent = 0 }: Progress) => {
      const [oldest] = this.underWay
      if (oldest !== step) return
      const count =
        this.numbers.size > 1 &&
        `[${this.numbers.get(job) ?? 0}/${this.numbers.size}] ${truncate(job.label, LONGEST_LABEL)}`
      const place =
        stages.length > 1 && `stage ${stages.indexOf(stage) + 1}/${stages.length}, ${stage.node.id}`
      const heading = [count, place].filter(Boolean).join(', ')
      const timeLeft = count && this.timeLeft()
      this.context.progress({
        message: `${heading && `${heading}: `}${message}${timeLeft ? ` (${timeLeft})` : ''}`,
        percent: ((this.totalSteps - this.stepsLeft()) * 100 + percent) / this.totalSteps,
      })
    }
    const end = (hasRun: boolean) => {
      this.underWay.delete(step)
      const tally = this.tallyOf(stage)
      tally.left--
      if (!hasRun) return
      // Steps overlap, so each is charged only the time since the one before it ended.
      tally.runs++
      tally.ms += Date.now() - this.lastEndAt
      this.lastEndAt = Date.now()
    }
    return { report, end }
  }

  /** `unrun` are the stages that the job will now never reach. */
  endJob(job: Job, outcome: string, unrun: Iterable<Stage>): void {
    for (const stage of unrun) this.tallyOf(stage).left--
    if (this.numbers.size > 1)
      this.context.log(
        `[${++this.endedJobs}/${this.numbers.size}] ${truncate(job.label, LONGEST_LABEL * 2)} ${outcome}\n`,
      )
  }

  private tallyOf({ node }: Stage) {
    const tally = this.nodes.get(node.id) ?? { left: 0, runs: 0, ms: 0 }
    this.nodes.set(node.id, tally)
    return tally
  }

  private stepsLeft(): number {
    return [...this.nodes.values()].reduce((sum, { left }) => sum + left, 0)
  }

  /** Unknown until every node that has work left has run once. */
  private timeLeft(): string | undefined {
    const open = [...this.nodes.values()].filter(({ left }) => left > 0)
    if (open.some(({ runs }) => runs === 0)) return undefined
    return describeTimeLeft(open.reduce((sum, { left, runs, ms }) => sum + (left * ms) / runs, 0))
  }
}
