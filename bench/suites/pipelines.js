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
    figure: 'an STL of a finished GLB with 327,680 triangles',
    value: median(times),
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

export default async function* pipelines() {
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
