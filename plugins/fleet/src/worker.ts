import { randomUUID } from 'node:crypto'

import type { Job, Worker } from 'bullmq'

import { ignoring } from './debug.js'
import { messageOf } from './errors.js'
import type { Offer, Report } from './host.js'
import { readAnswer } from './jobs.js'
import { keys } from './layout.js'
import { type Answer, jobId, type Presence } from './messages.js'
import { answerToFailure, deliver, perform, readJobData, type Station } from './perform.js'
import { announceWorker, HEARTBEAT_MS, isCancelled } from './registry.js'
import { withJobFolder } from './scratch.js'
import { pause, repeat, unlessAborted } from './timing.js'

const IDLE_POLL_MS = 250
const REPORT_MS = 500
const OFFERS_LIFE_MS = 15_000
const FIRST_REST_MS = 5000
const LONGEST_REST_MS = 300_000
/** The third worker that a job outlives is its last. */
const MOST_STALLS = 2
const ENDINGS = { result: 'done', lost: 'its files were missing or damaged', cancelled: 'cancelled' }

export interface WorkerSettings extends Station {
  /** Ids of nodes or of extensions. Without any, every node that is ready. */
  only: string[]
  /** How long after this worker's last sign of life its job is free for another. */
  leaseMs: number
  scratchRoot: string
  log: (line: string) => void
}

/** Takes one job at a time from the queues of the nodes that this machine has. */
export class FleetWorker {
  private readonly id = randomUUID()
  readonly presence: Presence
  /** BullMQ's worker for each node that was ever offered. */
  private readonly queueWorkers = new Map<string, Worker<unknown>>()
  private offeredAt = 0
  private offersTold = ''
  /** It is asked for first, since loading another model takes long. */
  private lastNode: string | undefined
  private faultsInARow = 0

  constructor(private readonly settings: WorkerSettings) {
    this.presence = { name: settings.name, offers: [], job: null, done: 0 }
  }

  /** Works until `stop` fires, and then finishes the job in hand. */
  async run(stop: AbortSignal): Promise<void> {
    const { fleet, log } = this.settings
    const stopBeating = repeat(HEARTBEAT_MS, () => this.announce())
    fleet.tellOfOutages(log)
    fleet.redis.on('ready', () => void this.announce())
    while (!stop.aborted) {
      try {
        await this.takeTurn(stop)
      } catch (error) {
        await this.rest(error, stop)
      }
    }
    stopBeating()
    const closing = Promise.all(
      [...this.queueWorkers.values()].map((queueWorker) => queueWorker.close(true)),
    ).catch(ignoring('closing'))
    await fleet.whileConnected(() => Promise.all([closing, fleet.redis.del(keys.worker(this.id))]))
  }

  private announce(): Promise<void> {
    return announceWorker(this.settings.fleet.redis, this.id, this.presence).catch(ignoring('announcing'))
  }

  /** A machine in trouble fails faster than the others work, and would take the whole batch. */
  private async rest(error: unknown, stop: AbortSignal): Promise<void> {
    if (stop.aborted) return
    const ms = Math.min(FIRST_REST_MS * 2 ** this.faultsInARow++, LONGEST_REST_MS)
    this.settings.log(`${messageOf(this.settings.fleet.explain(error))} Taking no job for ${ms / 1000} s.`)
    this.offeredAt = 0
    await pause(ms, stop)
  }

  private async takeTurn(stop: AbortSignal): Promise<void> {
    if (Date.now() - this.offeredAt > OFFERS_LIFE_MS) await unlessAborted(this.refreshOffers(stop), stop)
    const nodes = this.presence.offers.map(({ id }) => id)
    for (const node of nodes.toSorted((a, b) => Number(b === this.lastNode) - Number(a === this.lastNode))) {
      const token = randomUUID()
      const asking = this.queueWorkers.get(node)?.getNextJob(token, { block: false })
      const job = asking && (await this.awaitJob(asking, stop))
      if (job) return this.hold(node, job, token)
      if (stop.aborted) return
    }
    await pause(IDLE_POLL_MS, stop)
  }

  /** A job that Redis hands over just as the worker is stopped is still done. */
  private awaitJob<T>(asking: Promise<T>, stop: AbortSignal): Promise<T | undefined> {
    return unlessAborted(asking, stop).catch((error: unknown) => {
      if (!stop.aborted) throw error
      return this.settings.fleet.whileConnected(() => asking)
    })
  }

  private async refreshOffers(signal: AbortSignal): Promise<void> {
    const { fleet, host, only, isNamed, leaseMs } = this.settings
    const wanted = (await host.listOffers(signal)).filter(({ id }) => only.length === 0 || isNamed(id))
    const offers = wanted.filter(({ id, doubt }) => !doubt || isNamed(id))
    for (const { id } of offers) {
      await fleet.removeOldJobs(id)
      if (this.queueWorkers.has(id)) continue
      const queueWorker = fleet.queueWorker(id, {
        lockDuration: leaseMs,
        stalledInterval: leaseMs / 4,
        maxStalledCount: MOST_STALLS,
      })
      this.queueWorkers.set(id, queueWorker)
      await queueWorker.startStalledCheckTimer()
    }
    this.presence.offers = offers
    this.offeredAt = Date.now()
    await this.announce()
    this.tellOffers(offers, wanted)
  }

  private tellOffers(offers: readonly Offer[], wanted: readonly Offer[]): void {
    const { name, only, log } = this.settings
    const isMissing = (named: string) => !wanted.some(({ id }) => id === named || id.startsWith(`${named}/`))
    const lines = [
      ...wanted
        .filter((offer) => !offers.includes(offer))
        .map(({ id, doubt = '' }) => `Left out ${id}. ${doubt}`),
      ...only
        .filter(isMissing)
        .map((named) => `There is no ${named} here now. Check its name, and that Modly is up.`),
      `${name} takes jobs for ${offers.map(({ id }) => id).join(', ') || 'no node'}.`,
    ].join('\n')
    if (lines !== this.offersTold) log((this.offersTold = lines))
  }

  /** Keeps BullMQ's lock on a job while it is done, and then completes it or gives it back. */
  private async hold(node: string, job: Job<unknown>, token: string): Promise<void> {
    const { fleet, leaseMs } = this.settings
    const id = jobId.safeParse(job.id).data
    if (id === undefined || job.deferredFailure) {
      const reason = job.deferredFailure || 'Its id is not valid.'
      await job.moveToFailed(new fleet.bullMq.UnrecoverableError(reason), token, false)
      return
    }
    const stopRenewing = repeat(leaseMs / 4, () => job.extendLock(token, leaseMs))
    // Either move fails if the lock was lost, as over a restart of Redis. An answer stands all the same.
    try {
      if (!(await readAnswer(fleet.redis, id))) await this.answer(node, id, job)
      await job.moveToCompleted(null, token, false).catch(ignoring('completing a job'))
      this.faultsInARow = 0
    } catch (error) {
      await job.moveToFailed(new Error(messageOf(error)), token, false).catch(ignoring('giving a job back'))
      throw error
    } finally {
      stopRenewing()
      this.lastNode = node
      this.presence.job = null
      await this.announce()
    }
  }

  private async answer(node: string, id: string, job: Job<unknown>): Promise<void> {
    const { settings } = this
    const answer = await this.attempt(node, id, job).catch((error: unknown) =>
      answerToFailure(settings, error),
    )
    if (answer) await deliver(settings.fleet, id, answer)
    if (answer?.kind === 'result') this.presence.done++
    const ending =
      answer?.kind === 'failure' ? `failed: ${answer.message}` : ENDINGS[answer?.kind ?? 'cancelled']
    settings.log(`${this.presence.job?.label ?? id}, ${node}: ${ending}`)
  }

  /** Undefined if the job's batch was cancelled. */
  private async attempt(node: string, id: string, job: Job<unknown>): Promise<Answer | undefined> {
    const { fleet, name, scratchRoot } = this.settings
    const data = readJobData(job)
    this.presence.job = { id, node, label: data.label }
    const cancelling = new AbortController()
    const { signal } = cancelling
    let news: Parameters<Report>[0] | undefined = { message: 'Starting' }
    const checkIn = async () => {
      if (await isCancelled(fleet.redis, data.batch)) cancelling.abort()
      const told = news
      news = undefined
      if (told) await job.updateProgress({ ...told, worker: name }).catch(ignoring('telling progress'))
    }
    await Promise.all([this.announce(), checkIn()])
    const stopCheckingIn = repeat(REPORT_MS, checkIn)
    try {
      const progress: Report = (latest) => (news = latest)
      return await withJobFolder(scratchRoot, id, (folder) =>
        perform(this.settings, { id, node, data, folder, signal, progress }),
      )
    } catch (error) {
      if (signal.aborted) return undefined
      throw error
    } finally {
      stopCheckingIn()
    }
  }
}
