import { randomUUID } from 'node:crypto'
import { access, readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { connectAgent } from '../../test/mcp/support.js'
import { picture } from '../../test/support/probe.js'
import { setUpRuns } from '../../test/support/runs.js'
import { cliPath } from '../../test/support/sandbox.js'
import { compare, measureCall, measureModly, median } from '../measure.js'
import { measureProgram, peersFor } from '../peers.js'

/** Generations of different lengths, so that no client's polling interval is favoured. */
const GENERATION_MS = [500, 650, 800, 950, 1100, 1250, 1400, 1550, 1700, 1850, 2000]

const STATUS_ROUTE = /^\/(workflow-runs|generate\/status)\//

const TOOL = 'modly.make on a warm server'

async function timeAddedByTool(generationMs) {
  const { modly, user } = await setUpRuns({ generationMs })
  const agent = await connectAgent(user)
  const make = async (seed) =>
    agent.finish('modly.make', { inputs: [await user.write(`${seed}.png`, picture(seed))], outDir: user.cwd })
  await make(1)
  const { ms } = await measureCall(() => make(2))
  await access(join(user.cwd, '2.glb'))
  const { startedAt, endedAt } = modly.generations[1]
  return ms - (endedAt - startedAt)
}

async function* timeAddedToOneJob() {
  const programs = [
    ['modly make', [process.execPath, cliPath, 'make', '{image}', '--out', '{out}']],
    ...peersFor('make'),
  ]
  const added = new Map([...programs, [TOOL]].map(([name]) => [name, []]))
  for (const generationMs of GENERATION_MS) {
    for (const [name, words] of programs) {
      const { modly, user } = await setUpRuns({ generationMs })
      const [image, out] = ['a.png', 'a.glb'].map((file) => join(user.cwd, file))
      const { ms } = await measureProgram(user, words, { url: modly.url, image, out })
      await access(out)
      const [{ startedAt, endedAt }] = modly.generations
      added.get(name).push(ms - (endedAt - startedAt))
    }
    added.get(TOOL).push(await timeAddedByTool(generationMs))
  }
  for (const [name, times] of added) {
    const atMost = { 'modly make': 400, [TOOL]: Math.round(median(added.get('modly make'))) }[name]
    yield { figure: `time that ${name} adds to Modly's`, value: median(times), unit: 'ms', atMost }
  }
}

/** Each picture is 1 MB, so holding on to them would show. */
async function batch(size, generationMs, flags = []) {
  const { modly, user } = await setUpRuns({ generationMs })
  const padded = (seed) => Buffer.concat([picture(seed), Buffer.alloc(1 << 20)])
  for (let seed = 1; seed <= size; seed++) await user.write(`in/${seed}.png`, padded(seed))
  const { peakMb } = await measureModly(user, ['make', 'in', '--out-dir', 'out', ...flags])
  const gaps = modly.generations
    .slice(1)
    .map(({ startedAt }, index) => startedAt - modly.generations[index].endedAt)
  const polls = modly.requests.filter(({ method, path }) => method === 'GET' && STATUS_ROUTE.test(path))
  const seconds = (modly.generations.at(-1).endedAt - modly.generations[0].startedAt) / 1000
  return { peakMb, gaps, pollsPerSecond: polls.length / seconds }
}

/** A user whose one finished run has been copied that many times. */
async function withRecords(total) {
  const fixture = await setUpRuns({ generationMs: 0 })
  const { runId } = await fixture.wait((await fixture.create()).runId)
  const [runs, ids] = ['runs', 'run-ids'].map((name) => join(fixture.user.stateDir, name))
  const record = JSON.parse(await readFile(join(runs, (await readdir(runs))[0]), 'utf8'))
  for (let copy = 0; copy < total; copy++) {
    const [id, remoteId] = [`local-${String(copy).padStart(11, '0')}-00000000`, randomUUID()]
    await writeFile(join(runs, `${id}.json`), JSON.stringify({ ...record, id, runId: remoteId, remoteId }))
    await writeFile(join(ids, `${sha256(remoteId)}.json`), JSON.stringify({ formatVersion: 1, id }))
  }
  return {
    create: () => measureModly(fixture.user, fixture.createArgs()),
    status: () => measureModly(fixture.user, ['workflow-run', 'status', runId]),
  }
}

export default async function* runs() {
  yield* timeAddedToOneJob()

  const { gaps, pollsPerSecond } = await batch(40, 300)
  yield { figure: 'Modly idle in a batch, median', value: median(gaps), unit: 'ms', atMost: 100 }
  yield { figure: 'Modly idle in a batch, longest', value: Math.max(...gaps), unit: 'ms', atMost: 100 }
  yield { figure: 'polls of Modly in a batch', value: pollsPerSecond, unit: 'a second', atMost: 25 }
  const { gaps: whileFinishing } = await batch(8, 1000, [
    '--param',
    'subdivisions=7',
    '--printable',
    '--format',
    'stl',
  ])
  yield {
    figure: 'Modly idle while 327,680 triangles are made printable, longest',
    value: Math.max(...whileFinishing),
    unit: 'ms',
    atMost: 100,
  }
  // Short runs of one length all end at the same point between two polls. Long ones drift, as real ones do.
  const { gaps: afterLongRuns } = await batch(13, 11_000)
  yield {
    figure: 'Modly idle after runs of 11 s, median',
    value: median(afterLongRuns),
    unit: 'ms',
    atMost: 100,
  }
  yield {
    figure: 'Modly idle after runs of 11 s, longest',
    value: Math.max(...afterLongRuns),
    unit: 'ms',
    atMost: 100,
  }
  const [short, long] = [await batch(200, 0), await batch(800, 0)]
  yield {
    figure: 'memory, 800 pictures against 200',
    value: long.peakMb,
    unit: 'MB',
    baseline: short.peakMb,
    atMost: 1.2,
  }

  const [few, many] = [await withRecords(0), await withRecords(10_000)]
  for (const verb of ['create', 'status']) {
    const times = await compare({ few: few[verb], many: many[verb] }, { repeats: 21, warmUps: 1 })
    const figure = `${verb} with 10,000 records against none`
    yield { figure, value: times.many.ms, unit: 'ms', baseline: times.few.ms, atMost: 1.1 }
  }
}
