// A fleet for one test: Debian's redis-server, fake Modlys with a worker each, and a user who has no Modly.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readdir, readFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

import { Redis } from 'ioredis'

import { afterTest } from '../../../test/support/cleanup.js'
import { startFakeModly } from '../../../test/support/fake-modly.js'
import { userOf } from '../../../test/support/kit.js'
import { recordLinks } from '../../../test/support/plugins.js'
import { freePort } from '../../../test/support/ports.js'
import { picture, tagOf } from '../../../test/support/probe.js'
import { createSandbox, until } from '../../../test/support/sandbox.js'

export const pluginRoot = fileURLToPath(new URL('..', import.meta.url))
export const linkPlugin = (box) => recordLinks(box, { 'modly-plugin-fleet': pluginRoot })

/** A Redis that stores nothing on disk unless `settings` say so. `tls` is `{cert, key}`, as paths. */
export async function startRedis({ password, tls, settings = [] } = {}) {
  const { root } = await createSandbox()
  const port = await freePort()
  const listening = tls
    ? [
        '--port',
        0,
        '--tls-port',
        port,
        '--tls-cert-file',
        tls.cert,
        '--tls-key-file',
        tls.key,
        '--tls-auth-clients',
        'no',
      ]
    : ['--port', port]
  const args = ['--bind', '127.0.0.1', '--dir', root, '--save', '', ...listening, ...settings]
  let server
  async function start() {
    server = spawn('redis-server', [...args, ...(password ? ['--requirepass', password] : [])].map(String))
    let log = ''
    server.stdout.on('data', (text) => (log += text))
    await once(server, 'spawn').catch((cause) => {
      throw new Error('These tests need redis-server. Run `apt-get install redis-server`.', { cause })
    })
    await until(() => {
      if (server.exitCode !== null) throw new Error(`redis-server did not start:\n${log}`)
      return log.includes('Ready to accept connections')
    })
  }
  async function stop() {
    if (server.kill('SIGKILL')) await once(server, 'exit')
  }
  afterTest(stop)
  await start()

  const client = new Redis({
    host: '127.0.0.1',
    port,
    password,
    maxRetriesPerRequest: null,
    ...(tls && { tls: { ca: await readFile(tls.cert) } }),
  }).on('error', () => {})
  afterTest(() => client.disconnect())
  const credentials = password ? `:${encodeURIComponent(password)}@` : ''
  return {
    url: `redis${tls ? 's' : ''}://${credentials}127.0.0.1:${port}`,
    port,
    client,
    start,
    stop,
    keys: (kind) => client.keys(`modly-fleet:${kind}:*`),
  }
}

/** A worker beside `modly`, by default a new fake. It is ready for jobs when this returns. */
export async function startWorker(redis, name, { modly: given, box: kept, args = [], env, ...fake } = {}) {
  const modly = given ?? (await startFakeModly(fake))
  const box = kept ?? (await userOf(modly))
  await linkPlugin(box)
  const running = box.start(['fleet', 'work', '--redis', redis.url, '--name', name, ...args], { env })
  await until(() => {
    if (running.child.exitCode !== null) throw new Error(`The worker ended:\n${running.output.stderr}`)
    return running.output.stderr.includes('takes jobs for')
  })
  return { modly, box, ...running }
}

/** A user with `count` pictures in `in`, named after their tags. */
export async function createSubmitter(redis, count = 0, env = {}) {
  const user = await createSandbox({ MODLY_FLEET_REDIS: redis.url, ...env })
  await linkPlugin(user)
  for (let tag = 1; tag <= count; tag++) await user.write(`in/${tag}.png`, picture(tag))
  const read = (name) => readFile(resolve(user.cwd, name))
  return {
    ...user,
    read,
    status: () => user.data(['fleet', 'status']),
    /** The tag of each mesh in a folder, by the mesh's name. */
    async tagsIn(folder = 'out') {
      const names = (await readdir(join(user.cwd, folder))).filter((name) => /^[^.].*\.glb$/.test(name))
      const entries = names.map(async (name) => [name.slice(0, -4), tagOf(await read(join(folder, name)))])
      return Object.fromEntries(await Promise.all(entries))
    },
  }
}

/** What `tagsIn` gives when each of `count` pictures has its own mesh. */
export const ownMeshes = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [n + 1, n + 1]))

export const BATCH = ['fleet', 'make', 'in', '--model', 'probe/generate', '--out-dir', 'out']

export async function setUpFleet({ workers = 1, pictures = 0, redis: redisOptions, ...options } = {}) {
  const redis = await startRedis(redisOptions)
  const names = ['one', 'two', 'three', 'four'].slice(0, workers)
  const [user, ...started] = await Promise.all([
    createSubmitter(redis, pictures),
    ...names.map((name) => startWorker(redis, name, options)),
  ])
  return {
    redis,
    user,
    workers: started,
    generations: () => started.flatMap(({ modly }) => modly.generations),
  }
}
