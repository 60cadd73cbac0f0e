import { randomUUID } from 'node:crypto'
import { readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { sha256 } from '../../dist/core/text/digest.js'
import { picture } from '../../test/support/probe.js'
import { setUpRuns } from '../../test/support/runs.js'
import { compare, measureModly, median } from '../measure.js'

async function timeAddedByMake() {
  const { modly, user } = await setUpRuns({ generationMs: 500 })
  const added = []
  for (let round = 0; round < 11; round++) {
    const { ms } = await measureModly(user, ['make', 'a.png', '--out', `${round}.glb`])
    const { startedAt, endedAt } = modly.generations[round]
    added.push(ms - (endedAt - startedAt))
  }
  return median(added)
}

/** Each picture is 1 MB, so holding on to them would show. */
async function batch(size, generationMs) {
  const { modly, user } = await setUpRuns({ generationMs })
  const padded = (seed) => Buffer.concat([picture(seed), Buffer.alloc(1 << 20)])
  for (let seed = 1; seed <= size; seed++) await user.write(`in/${seed}.png`, padded(seed))
  const { peakMb } = await measureModly(user, ['make', 'in', '--out-dir', 'out'])
  const gaps = modly.generations
    .slice(1)
    .map(({ startedAt }, index) => startedAt - modly.generations[index].endedAt)
  return { peakMb, gaps }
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
  yield { figure: "time that make adds to Modly's", value: await timeAddedByMake(), unit: 'ms', atMost: 400 }

  const { gaps } = await batch(40, 300)
  yield { figure: 'Modly idle in a batch, median', value: median(gaps), unit: 'ms', atMost: 100 }
  yield { figure: 'Modly idle in a batch, longest', value: Math.max(...gaps), unit: 'ms', atMost: 100 }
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
