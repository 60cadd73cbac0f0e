import { hostname } from 'node:os'
import { join } from 'node:path'

import type { Address } from './address.js'
import { ignoring } from './debug.js'
import { FleetError } from './errors.js'
import { download, measure, upload } from './files.js'
import { Fleet } from './fleet.js'
import type { Attempt, Offer, Order, Outcome, Runner } from './host.js'
import { removeInputs, removeJob, type Standing, standingOf } from './jobs.js'
import { keys, MOST_FILES, shortHash } from './layout.js'
import type { Answer, Batch, JobData, Presence } from './messages.js'
import { announceBatch, isCancelled, listJob, listWorkers } from './registry.js'
import { pause, repeat, unlessAborted } from './timing.js'

const POLL_MS = 250
const CHECK_IN_MS = 1000
const RELEASE_MS = 5000
/** One is being done and one waits, so that no worker waits for us. */
const JOBS_PER_WORKER = 2
/** For a fault of a worker's machine. A failure of the model is never tried again. */
const ATTEMPTS = 3
const MOST_LOSSES = 3

/** Puts the steps of one `make` into the queues, and collects their results. */
export class Submitter implements Runner {
  readonly batch: Batch
  private readonly cancelling = new AbortController()
  readonly cancelled = this.cancelling.signal
  private connected: Fleet | undefined
  private workers: Presence[] = []
  private user: Parameters<Runner['offers']>[0] | undefined
  private readonly usedNodes = new Set<string>()
  private opening: Promise<void> | undefined
  private stopCheckingIn: (() => void) | undefined
  /** Jobs are sent one after another, in the batch's order. */
  private lastSending: Promise<unknown> = Promise.resolve()
  private readonly sent = new Set<string>()
  private readonly losses = new Map<string, number>()

  /** `request` tells one command from another, so that the same command is the same batch. */
  constructor(
    private readonly findAddress: () => Address,
    request: unknown,
  ) {
    const origin = { machine: hostname(), folder: process.cwd() }
    const id = shortHash([origin, request], 8)
    this.batch = { id, ...origin, startedAt: new Date().toISOString(), done: 0, failed: 0 }
  }

  private get fleet(): Fleet {
    if (!this.connected) throw new Error('An order came before the offers were asked for.')
    return this.connected
  }

  async offers(user: Parameters<Runner['offers']>[0]): Promise<Offer[]> {
    const fleet = (this.connected = await Fleet.connect(this.findAddress(), { isPatient: true }))
    this.user = user
    this.workers = await listWorkers(fleet.redis)
    if (this.workers.length === 0) {
      throw new FleetError(
        'NO_WORKERS',
        `No worker is connected to ${fleet.address.shown}.`,
        'Run `modly fleet work` with the same --redis beside each Modly.',
      )
    }
    return this.workers.flatMap(({ offers }) => offers)
  }

  private workersWith(node: string) {
    return this.workers.flatMap(({ name, offers }) =>
      offers.filter(({ id }) => id === node).map(({ version }) => ({ name, version })),
    )
  }

  lanes(node: string): number {
    return JOBS_PER_WORKER * Math.max(1, this.workersWith(node).length)
  }

  async run(order: Order, attempt: Attempt): Promise<Outcome | undefined> {
    try {
      return await unlessAborted(this.follow(order, attempt), attempt.signal)
    } catch (error) {
      if (!attempt.signal.aborted) this.batch.failed++
      else await this.fleet.whileConnected(() => this.withdraw(order))
      throw this.fleet.explain(error)
    } finally {
      this.sent.delete(order.id)
    }
  }

  async release(order: Order): Promise<void> {
    this.batch.done++
    // The result is safe, so saving it does not wait for a Redis that is away.
    await unlessAborted(removeJob(this.fleet, this.batch.id, order), AbortSignal.timeout(RELEASE_MS))
  }

  async close(): Promise<void> {
    this.stopCheckingIn?.()
    const { connected: fleet, batch } = this
    try {
      if (!this.opening) return
      await fleet?.whileConnected(async () => {
        await fleet.redis.del(keys.submitter(batch.id))
        if (!(await fleet.redis.exists(keys.batchJobs(batch.id)))) await fleet.redis.del(keys.batch(batch.id))
      })
    } finally {
      fleet?.close()
    }
  }

  /** A dry run, or a batch with nothing left to do, never comes this far and leaves no trace. */
  private async open(): Promise<void> {
    const { redis } = this.fleet
    const { id } = this.batch
    await redis.del(keys.cancelled(id))
    await announceBatch(redis, this.batch)
    this.user?.log(`Batch ${id}. \`modly fleet cancel ${id}\` withdraws it.\n`)
    this.fleet.tellOfOutages((line) => this.user?.log(`${line}\n`))
    this.stopCheckingIn = repeat(CHECK_IN_MS, async () => {
      if (await isCancelled(redis, id)) {
        this.cancelling.abort(`The batch ${id} was cancelled.`)
        return
      }
      this.workers = await listWorkers(redis)
      await announceBatch(redis, this.batch)
    })
  }

  private async useNode(node: string): Promise<void> {
    if (this.usedNodes.has(node)) return
    this.usedNodes.add(node)
    const having = this.workersWith(node)
    if (new Set(having.map(({ version }) => version)).size > 1) {
      const listed = having.map(({ name, version }) => `${version ?? 'none'} on ${name}`).join(', ')
      const message = `The workers have different versions of ${node}, so results may differ: ${listed}.`
      this.user?.warn({ code: 'MIXED_VERSIONS', message })
    }
    await this.fleet.removeOldJobs(node)
  }

  private async follow(order: Order, { folder, signal, progress }: Attempt): Promise<Outcome | undefined> {
    await (this.opening ??= this.open())
    const sending = this.lastSending.then(() => this.send(order, signal))
    this.lastSending = sending.catch(ignoring('sending an earlier job'))
    await sending
    while (!signal.aborted) {
      const standing = await standingOf(this.fleet, order)
      if (standing.state === 'missing') return undefined
      if (standing.state === 'finished') return this.collect(order, standing.answer, folder)
      if (standing.state === 'abandoned') return this.fail(order, abandoned(standing.reason))
      progress(this.describe(order, standing))
      await pause(POLL_MS, signal)
    }
    return undefined
  }

  private describe({ node }: Order, standing: Standing) {
    if (standing.state === 'running') {
      const { worker, message = 'Starting', percent } = standing
      return { message: worker ? `${message}, on ${worker}` : message, percent }
    }
    const isOffered = this.workersWith(node).length > 0
    return { message: isOffered ? 'Waiting for a worker' : `Waiting, as no worker has ${node} now` }
  }

  /** Leaves alone a job that an earlier command sent, whether it waits, runs or has finished. */
  private async send(order: Order, signal: AbortSignal): Promise<void> {
    const { fleet } = this
    const { id, node, label, step } = order
    await this.useNode(node)
    if ((await standingOf(fleet, order)).state === 'missing') {
      if (order.files.length > MOST_FILES)
        throw new FleetError('TOO_LARGE', `A job may have ${MOST_FILES} files.`, 'Give it fewer.')
      await this.waitForRoom(await measure(order.files), signal)
      const data: JobData = { version: 1, batch: this.batch.id, label, step, files: [] }
      try {
        for (const [number, path] of order.files.entries())
          data.files.push(await upload(fleet.redis, keys.input(id, number), path, signal))
        signal.throwIfAborted()
        await fleet.queue(node).add(label, data, { jobId: id, attempts: ATTEMPTS, removeOnComplete: true })
      } catch (error) {
        await removeInputs(fleet.redis, id)
        throw error
      }
    }
    this.sent.add(id)
    await listJob(fleet.redis, this.batch.id, order)
  }

  /** Where Redis has a limit, half of it is left for results. Only our own jobs can be expected to make room. */
  private async waitForRoom(bytes: number, signal: AbortSignal): Promise<void> {
    while (this.sent.size > 0 && !signal.aborted) {
      const info = await this.fleet.redis.info('memory')
      const figure = (name: string) => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(info)?.[1] ?? 0)
      if (figure('maxmemory') === 0 || figure('used_memory') + bytes <= figure('maxmemory') / 2) return
      await pause(POLL_MS, signal)
    }
  }

  private async collect(order: Order, answer: Answer, folder: string): Promise<Outcome | undefined> {
    if (answer.kind === 'failure') {
      const { code, message, hint, details, worker } = answer
      return this.fail(order, new FleetError(code, message, `On ${worker}: ${hint}`, { ...details, worker }))
    }
    if (answer.kind === 'lost') return this.noteLoss(order)
    const { file, text, warnings } = answer
    if (!file) return { text, warnings }
    const path = join(folder, `result${file.extension}`)
    const isWhole = await download(this.fleet.redis, keys.result(order.id, file.copy), file, path)
    return isWhole ? { file: path, text, warnings } : this.noteLoss(order)
  }

  private async noteLoss(order: Order): Promise<undefined> {
    const losses = (this.losses.get(order.id) ?? 0) + 1
    this.losses.set(order.id, losses)
    if (losses > MOST_LOSSES) {
      const message = `The files of ${order.label} went missing or were damaged in Redis ${losses} times.`
      const hint = "Set Redis's maxmemory-policy to noeviction, and run the same command again."
      return this.fail(order, new FleetError('TRANSFER_FAILED', message, hint))
    }
    this.user?.log(`A file of ${order.label} was missing or damaged in Redis. Sending the job again.\n`)
    await removeJob(this.fleet, this.batch.id, order)
    return undefined
  }

  /** Once it is told, a failure goes from Redis, so that the next command tries anew. */
  private async fail(order: Order, error: FleetError): Promise<never> {
    await removeJob(this.fleet, this.batch.id, order)
    throw error
  }

  /** After Ctrl-C a job that has started goes on, and one that only waits does not start. */
  private async withdraw(order: Order): Promise<void> {
    const isSpent =
      this.cancelled.aborted || ['waiting', 'missing'].includes((await standingOf(this.fleet, order)).state)
    if (isSpent) await removeJob(this.fleet, this.batch.id, order)
  }
}

function abandoned(reason: string): FleetError {
  const cause = /stalled/.test(reason) ? 'Each worker that took it stopped answering.' : reason
  return new FleetError(
    'WORKER_FAILED',
    `No worker could finish this job. ${cause}`,
    "Read the workers' output, and run the same command again.",
  )
}
