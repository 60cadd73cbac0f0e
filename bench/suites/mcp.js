import { readFile } from 'node:fs/promises'

import { startFakeModly } from '../../test/support/fake-modly.js'
import { examplePlugin, withPlugin } from '../../test/support/plugins.js'
import { picture } from '../../test/support/probe.js'
import { startRawServer } from '../../test/support/raw-server.js'
import { createSandbox, until } from '../../test/support/sandbox.js'
import { compare, measureCall, measureNode } from '../measure.js'

const EXAMPLE_TOOL = 'vram.fits'
const CALLS = 10_000
const WARM_UP_CALLS = 2000
const BARE_REQUEST = `require('node:http').get(process.env.MODLY_API_URL + '/health', { agent: false }, (reply) => reply.resume())`

/** Loaded into the server: on SIGUSR2, it collects garbage and writes down what is left. */
const MEMORY_REPORTER = `process.on('SIGUSR2', () => {
  gc()
  setTimeout(() => {
    gc()
    require('node:fs').appendFileSync('memory.jsonl', JSON.stringify(process.memoryUsage()) + '\\n')
  }, 100)
})`

async function listTools(user, args, wanted) {
  let server
  const took = await measureCall(async () => {
    server = startRawServer(user, args)
    await server.initialize()
    const { result } = await server.request('tools/list')
    if (!result.tools.some(({ name }) => name === wanted)) throw new Error(`${wanted} was not listed.`)
  })
  server.child.stdin.end()
  await server.exited
  return took
}

async function* startUp(sandbox) {
  const barePath = await sandbox.write('bare.cjs', BARE_REQUEST)
  const withExample = await withPlugin(sandbox, 'modly-plugin-vram', examplePlugin)
  const { bare, none, linked, offered } = await compare(
    {
      bare: () => measureNode([barePath], sandbox),
      none: () => listTools(sandbox, [], 'modly.health'),
      linked: () => listTools(withExample, [], 'modly.health'),
      offered: () => listTools(withExample, ['--toolsets', 'plugins'], EXAMPLE_TOOL),
    },
    { repeats: 21, warmUps: 2 },
  )
  const row = (figure, { ms }, atMost) => ({ figure, value: ms, baseline: bare.ms, unit: 'ms', atMost })
  yield row('Spawn to tools/list, against a Node script that makes one request', none, 3)
  yield row('The same, with a plugin linked', linked)
  yield row('The same, with its tool on offer', offered)
}

async function* statusCalls(sandbox, fake) {
  const reporter = await sandbox.write('reporter.cjs', MEMORY_REPORTER)
  const reports = await sandbox.write('memory.jsonl', '')
  const server = startRawServer(sandbox, [], ['--expose-gc', '--require', reporter])
  await server.initialize()

  // A run that stays running, so that every call goes to Modly and not just to the record.
  fake.hold()
  const imagePath = await sandbox.write('chair.png', picture(1))
  const created = await server.call('modly.workflowRun.createFromImage', {
    imagePath,
    modelId: 'probe/generate',
  })
  const { runId } = created.structuredContent.data.run

  async function poll(times) {
    for (let call = 0; call < times; call++) {
      const { structuredContent } = await server.call('modly.workflowRun.status', { runId })
      if (structuredContent.data?.meta.terminal !== false) throw new Error(JSON.stringify(structuredContent))
    }
  }
  async function memory() {
    await sandbox.write(reports, '')
    server.child.kill('SIGUSR2')
    return JSON.parse(await until(() => readFile(reports, 'utf8')))
  }

  await poll(WARM_UP_CALLS)
  const before = await memory()
  const { ms } = await measureCall(() => poll(CALLS))
  const after = await memory()
  const growth = (what, key, atMost) => ({
    figure: `${what} after 10,000 status calls, against before them`,
    value: after[key] / 2 ** 20,
    baseline: before[key] / 2 ** 20,
    unit: 'MB',
    atMost,
  })
  yield growth('Live heap', 'heapUsed', 1.1)
  yield growth('Resident memory', 'rss', 1.25)
  yield { figure: 'One status call', value: ms / CALLS, unit: 'ms' }
}

export default async function* mcpSuite() {
  const fake = await startFakeModly()
  const sandbox = await createSandbox(fake.env)
  yield* startUp(sandbox)
  // Windows has no SIGUSR2.
  if (process.platform !== 'win32') yield* statusCalls(sandbox, fake)
}
