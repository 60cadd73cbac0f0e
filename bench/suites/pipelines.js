import { readFile, utimes } from 'node:fs/promises'
import { join } from 'node:path'

import { startFakeModly } from '../../test/support/fake-modly.js'
import { setUpKit, workflow } from '../../test/support/kit.js'
import { picture } from '../../test/support/probe.js'
import { setUpRuns } from '../../test/support/runs.js'
import { measureModly, median } from '../measure.js'

async function* secondFormat() {
  const { modly, user } = await setUpRuns()
  const make = (...args) => measureModly(user, ['make', 'a.png', '--param', 'subdivisions=7', ...args])
  await make()
  const times = []
  for (const height of [10, 20, 30, 40, 50])
    times.push((await make('--height', String(height), '--out', `${height}.stl`)).ms)
  yield {
    figure: 'the first STL of a finished GLB with 327,680 triangles, with the fit',
    value: times[0],
    unit: 'ms',
    atMost: 1000,
  }
  yield {
    figure: 'a further STL of it',
    value: median(times.slice(1)),
    unit: 'ms',
    atMost: 1000,
  }
  yield {
    figure: 'generations for five such STLs',
    value: modly.generations.length - 1,
    unit: 'runs',
    atMost: 0,
  }
}

const TWO_MODELS = workflow({ pic: ['image'], gen: ['kit/shape'], texture: ['kit/texture'] }, [
  'pic > gen > texture:1',
  'pic > texture:0',
])

async function runWorkflow(size, generationMs) {
  const { modly, user } = await setUpKit(await startFakeModly({ models: [], generationMs }))
  await user.write('flow.json', TWO_MODELS)
  for (let tag = 1; tag <= size; tag++) await user.write(`in/${tag}.png`, picture(tag))
  const { peakMb } = await measureModly(user, ['make', 'in', '--workflow', 'flow.json', '--out-dir', 'out'])
  const { generations, loads } = modly
  const gaps = generations.slice(1).map(({ startedAt }, index) => startedAt - generations[index].endedAt)
  return { peakMb, gaps, loads: loads.length }
}

/** A finished batch of that many pictures. Only the first is made: the others get copies of its file and record. */
async function finishedBatch(size) {
  const { user } = await setUpRuns({ generationMs: 0 })
  const args = ['make', 'in', '--model', 'probe/generate', '--param', 'subdivisions=0', '--out-dir', 'out']
  await user.write('in/1.png', picture(1))
  await user.data(args)
  const read = (name) => readFile(join(user.cwd, 'out', name))
  const [mesh, record] = [await read('1.glb'), String(await read('.modly-made/1.glb.json'))]
  const madeAt = new Date(JSON.parse(record).madeAt)
  for (let number = 2; number <= size; number++) {
    await user.write(`in/${number}.png`, picture(1))
    await user.write(`out/${number}.glb`, mesh)
    await utimes(join(user.cwd, 'out', `${number}.glb`), madeAt, madeAt)
    await user.write(
      `out/.modly-made/${number}.glb.json`,
      record.replace(/(?<=["/])1(?=\.glb"|\.png"|",)/g, number),
    )
  }
  return async () => {
    const { ms, stdout } = await measureModly(user, args)
    if (!stdout.includes(`0 done, ${size} skipped`)) throw new Error('The batch was not skipped.')
    return ms
  }
}

async function* repeatedBatch() {
  const [few, many] = [await finishedBatch(2000), await finishedBatch(20_000)]
  const ms = median([await few(), await few(), await few()])
  yield { figure: 'repeating a finished batch of 2,000', value: ms, unit: 'ms' }
  const figure = 'repeating a finished batch, 20,000 against 2,000'
  yield { figure, value: await many(), unit: 'ms', baseline: ms, atMost: 12 }
}

export default async function* pipelines() {
  yield* repeatedBatch()
  yield* secondFormat()

  const { loads, gaps } = await runWorkflow(24, 300)
  yield { figure: 'model loads for 24 pictures and two models', value: loads, unit: 'loads', atMost: 4 }
  yield { figure: 'Modly idle in that workflow, median', value: median(gaps), unit: 'ms', atMost: 100 }
  yield { figure: 'Modly idle in that workflow, longest', value: Math.max(...gaps), unit: 'ms', atMost: 100 }

  const [few, many] = [await runWorkflow(200, 0), await runWorkflow(2000, 0)]
  yield { figure: 'model loads for 2,000 pictures', value: many.loads, unit: 'loads', atMost: 4 }
  const figure = 'memory of a workflow, 2,000 pictures against 200'
  yield { figure, value: many.peakMb, unit: 'MB', baseline: few.peakMb, atMost: 1.3 }
}
