import { setMaxListeners } from 'node:events'

import type * as BullMq from 'bullmq'
import type { Redis } from 'ioredis'

import type { Address } from './address.js'
import { ignoring, withoutPasswords } from './debug.js'
import { FleetError, messageOf } from './errors.js'
import { DAY_MS, PREFIX, queueName } from './layout.js'
import { unlessAborted } from './timing.js'

const CONNECT_TIMEOUT_MS = 10_000
/** A link that died without a word is dropped and made anew after this long. */
const SILENCE_MS = 60_000
const RECONNECT_MS = 500

const HINTS: [pattern: RegExp, code: string, hint: string][] = [
  [
    /WRONGPASS|NOAUTH|NOPERM|invalid password/i,
    'REDIS_UNAVAILABLE',
    'Check the user and the password in the URL.',
  ],
  [
    /certificate/i,
    'REDIS_UNAVAILABLE',
    "Check the host's name. For your own authority, set NODE_EXTRA_CA_CERTS to its certificate.",
  ],
  [
    /\bOOM\b/,
    'REDIS_FULL',
    "Raise Redis's maxmemory, or run fewer batches at once. Then run the same command again.",
  ],
  [
    /MISCONF|READONLY/,
    'REDIS_UNAVAILABLE',
    "Read Redis's log: it takes no writes. Then run the same command again.",
  ],
]
const USUAL_HINT =
  'Check that Redis is running there, and that the URL has rediss:// if and only if it uses TLS.'

/** The connection to Redis, and BullMQ's queues on it: one for each node. */
export class Fleet {
  private readonly queues = new Map<string, BullMq.Queue<unknown>>()
  /** Why the connection last failed, which ioredis tells only as an event. */
  private lastError: unknown
  /** Fires when the present connection closes. */
  private link = new AbortController()

  private constructor(
    readonly address: Address,
    readonly redis: Redis,
    readonly bullMq: typeof BullMq,
  ) {
    redis.on('error', (error) => (this.lastError = error)).on('error', ignoring('connecting'))
    redis.on('ready', () => (this.link = new AbortController())).on('close', () => this.link.abort())
  }

  /** Fails at once if Redis is not there. With `isPatient`, commands later wait for as long as it is away. */
  static async connect(address: Address, { isPatient }: { isPatient: boolean }): Promise<Fleet> {
    const [{ Redis }, bullMq] = await Promise.all([import('ioredis'), import('bullmq')])
    let reconnects = false
    const redis = new Redis({
      ...address.options,
      lazyConnect: true,
      connectTimeout: CONNECT_TIMEOUT_MS,
      socketTimeout: SILENCE_MS,
      maxRetriesPerRequest: null,
      retryStrategy: () => (reconnects ? RECONNECT_MS : null),
    })
    const fleet = new Fleet(address, redis, bullMq)
    try {
      await redis.connect()
      // A database that does not exist is only reported, and the first would be used in its place.
      if (fleet.lastError) throw new Error(messageOf(fleet.lastError))
    } catch (error) {
      redis.disconnect()
      throw fleet.describe(fleet.lastError ?? error)
    }
    reconnects = isPatient
    return fleet
  }

  /** Connects for one short piece of work. */
  static async use<T>(address: Address, work: (fleet: Fleet) => Promise<T>): Promise<T> {
    const fleet = await Fleet.connect(address, { isPatient: false })
    try {
      return await work(fleet)
    } catch (error) {
      throw fleet.explain(error)
    } finally {
      fleet.close()
    }
  }

  get isConnected(): boolean {
    return this.redis.status === 'ready'
  }

  /** For work on the way out, which must not wait for Redis to come back. It gives undefined if Redis is or goes away. */
  async whileConnected<T>(work: () => Promise<T>): Promise<T | undefined> {
    if (!this.isConnected) return undefined
    const { signal } = this.link
    setMaxListeners(0, signal)
    return unlessAborted(work(), signal).catch((error: unknown) => {
      if (!signal.aborted) throw error
      return undefined
    })
  }

  /** Turns a failure of Redis into an error with a hint, and leaves any other as it is. */
  explain(error: unknown): unknown {
    const isOfRedis =
      error instanceof Error && (error.name === 'ReplyError' || /^Connection is closed/.test(error.message))
    return isOfRedis ? this.describe(error) : error
  }

  /** The error itself is left behind, since ioredis keeps a command's arguments in it. */
  private describe(error: unknown): FleetError {
    // A host with several addresses fails once for each.
    const said = messageOf(error instanceof AggregateError ? error.errors[0] : error)
    const [, code = 'REDIS_UNAVAILABLE', hint = USUAL_HINT] =
      HINTS.find(([pattern]) => pattern.test(said)) ?? []
    return new FleetError(
      code,
      `Cannot use the Redis at ${this.address.shown}: ${withoutPasswords(said)}`,
      hint,
    )
  }

  queue(node: string): BullMq.Queue<unknown> {
    const queue =
      this.queues.get(node) ??
      new this.bullMq.Queue<unknown>(queueName(node), {
        connection: this.redis,
        prefix: PREFIX,
        streams: { events: { maxLen: 100 } },
      }).on('error', ignoring('using a queue'))
    this.queues.set(node, queue)
    return queue
  }

  /** A BullMQ worker that is asked for jobs, and takes none by itself. */
  queueWorker(node: string, options: Partial<BullMq.WorkerOptions>): BullMq.Worker<unknown> {
    const all = { ...options, connection: this.redis, prefix: PREFIX }
    return new this.bullMq.Worker<unknown>(queueName(node), null, all).on(
      'error',
      ignoring('watching a queue'),
    )
  }

  /** Everything else in Redis expires by itself, but BullMQ's jobs do not. */
  async removeOldJobs(node: string): Promise<void> {
    for (const state of ['wait', 'failed'] as const) await this.queue(node).clean(DAY_MS, 0, state)
  }

  /** Says once that Redis has gone, and once that it is back. */
  tellOfOutages(log: (line: string) => void): void {
    let wasConnected = true
    const tell = () => {
      if (this.isConnected !== wasConnected)
        log(this.isConnected ? 'Redis is back.' : 'Redis is away. Waiting for it.')
      wasConnected = this.isConnected
    }
    this.redis.on('reconnecting', tell).on('ready', tell)
  }

  close(): void {
    this.redis.disconnect()
  }
}
