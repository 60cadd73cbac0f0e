import { randomBytes } from 'node:crypto'
import { truncate } from 'node:fs/promises'

import { Queue } from 'bullmq'
import { expect } from 'chai'

import { picture, sphereGlb } from '../../../test/support/probe.js'
import { until } from '../../../test/support/sandbox.js'
import { DAY_MS, MOST_BYTES, PREFIX, queueName } from '../dist/layout.js'
import { BATCH, ownMeshes, setUpFleet, startWorker } from './support.js'

const MB = 1024 * 1024
const padded = (tag, bytes) => Buffer.concat([picture(tag), randomBytes(bytes)])
const memory = async ({ client }, name) =>
  Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(await client.info('memory'))[1])

/** Leaves job 1 running on the held Modly and job 2 waiting, and gives the key of the second's picture. */
async function holdTwoJobs({ redis, user, workers: [{ modly }] }, args = BATCH) {
  modly.hold()
  const making = user.start(args)
  const waiting = await until(async () =>
    (await redis.client.lrange(`${PREFIX}:${queueName('probe/generate')}:wait`, 0, -1)).find(
      () => modly.generations.length === 1,
    ),
  )
  return { making, waiting, input: `${PREFIX}:file:${waiting}:input-0` }
}

describe('files in Redis', () => {
  it('travel in chunks, and a damaged input is sent again instead of being used', async () => {
    const fleet = await setUpFleet()
    const { redis, user, workers, generations } = fleet
    const pictures = [picture(1), padded(2, 2.5 * MB)]
    for (const [index, bytes] of pictures.entries()) await user.write(`in/${index + 1}.png`, bytes)
    const { making, input } = await holdTwoJobs(fleet)
    const chunks = await redis.client.hvalsBuffer(input)
    expect(chunks).to.have.length(3)
    expect(Math.max(...chunks.map(({ length }) => length))).to.be.at.most(MB)

    await redis.client.hset(input, 1, randomBytes(1_000_000))
    workers[0].modly.release()
    const { code, stderr } = await making.done
    expect(code, stderr).to.equal(0)
    expect(stderr).to.include('A file of 2.png was missing or damaged in Redis.')
    expect(generations().map(({ image }, index) => image.equals(pictures[index]))).to.deep.equal([true, true])
  })

  it('expire after a day, and a damaged or expired result is fetched again without a second generation', async () => {
    const fleet = await setUpFleet({ pictures: 2 })
    const { redis, user, workers, generations } = fleet
    const args = [...BATCH, '--param', 'subdivisions=6']
    const { making, input } = await holdTwoJobs(fleet, args)
    expect(await redis.client.pttl(input)).to.be.within(DAY_MS - 600_000, DAY_MS)
    making.child.kill('SIGKILL')
    workers[0].modly.release()
    await until(
      async () => (await redis.keys('answer')).length === 2 && (await redis.keys('file')).length === 2,
    )
    for (const key of (await redis.client.keys('*')).filter((name) => !name.startsWith(`${PREFIX}:node-`))) {
      const leftMs = await redis.client.pttl(key)
      expect(leftMs, `${key} expires`).to.not.equal(-1)
      expect(leftMs, key).to.be.at.most(DAY_MS)
    }

    const [first, second] = await redis.keys('file')
    expect(await redis.client.hlen(first)).to.equal(2)
    await redis.client.hset(first, 0, randomBytes(1_000_000))
    await redis.client.pexpire(second, 1)
    await user.data(args)
    for (const tag of [1, 2])
      expect((await user.read(`out/${tag}.glb`)).equals(sphereGlb({ tag, subdivisions: 6 }))).to.equal(true)
    expect(generations()).to.have.length(2)
    expect(await redis.keys('file')).to.deep.equal([])
  })

  it('drops a job that has waited for over a day', async () => {
    const { redis } = await setUpFleet({ workers: 0 })
    const queue = new Queue(queueName('probe/generate'), { connection: redis.client, prefix: PREFIX })
    await queue.add('old', {}, { jobId: 'a'.repeat(32), timestamp: Date.now() - DAY_MS - 1000 })
    await queue.add('new', {}, { jobId: 'b'.repeat(32) })
    await startWorker(redis, 'late')
    await until(async () => (await redis.keys('answer')).length > 0)
    expect(await redis.keys('answer')).to.deep.equal([`${PREFIX}:answer:${'b'.repeat(32)}`])
    expect(await queue.getJob('a'.repeat(32))).to.equal(undefined)
  })

  it('are refused past the size limit', async () => {
    const { redis, user, generations } = await setUpFleet({ pictures: 1 })
    await truncate(await user.write('huge.bin', 'x'), MOST_BYTES)
    const { error } = await user.json([...BATCH, '--param', 'depth_path=huge.bin'])
    expect(error.message).to.include("has 513 MB, over the fleet's limit of 512 MB")
    expect(generations()).to.deep.equal([])
    expect(await memory(redis, 'used_memory_peak')).to.be.below(10 * MB)
  })

  it('are those of two jobs for each worker, however large the batch', async () => {
    const { redis, user } = await setUpFleet()
    for (let tag = 1; tag <= 12; tag++) await user.write(`in/${tag}.png`, padded(tag, 4 * MB))
    const before = await memory(redis, 'used_memory')
    await user.data(BATCH)
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(12))
    // Two pictures, and a chunk in each direction. The batch has 48 MB.
    expect((await memory(redis, 'used_memory_peak')) - before).to.be.within(4 * MB, 15 * MB)
  })

  it('are held back further by a Redis with little memory, and one that cannot fit says so', async () => {
    const { redis, user } = await setUpFleet({ workers: 2, redis: { settings: ['--maxmemory', '16mb'] } })
    for (let tag = 1; tag <= 4; tag++) await user.write(`in/${tag}.png`, padded(tag, 6 * MB))
    await user.write('in/5.png', padded(5, 20 * MB))
    const { data } = await user.json([...BATCH, '--param', 'seconds=0.5'])
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(4))
    expect(data.results[4].error).to.include({ code: 'REDIS_FULL' })
    expect(await redis.keys('file')).to.deep.equal([])
  })
})
