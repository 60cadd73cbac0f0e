import { join } from 'node:path'

import sharp from 'sharp'

import { compareWithPicture } from '../../dist/core/geometry/fit/check.js'
import { angleBetween } from '../../dist/core/geometry/fit/pose.js'
import { readMesh } from '../../dist/core/geometry/read.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { bareContext } from '../../test/support/drawings.js'
import { cameraAt, doll, grey, photograph } from '../../test/support/figures.js'
import { createSandbox } from '../../test/support/sandbox.js'
import { dollOf, pairsIn } from '../inputs.js'
import { compare, measureCall, measureModly } from '../measure.js'

const look = (mesh, picture) => compareWithPicture(bareContext(), grey(mesh), picture)

async function* speed() {
  const sandbox = await createSandbox()
  const picture = await photograph(doll(64), { yaw: 25, pitch: 10 }, { side: 1024, isLit: true })
  const [small, large] = [dollOf(50_000), dollOf(500_000)]
  await sandbox.write('doll.png', await picture.toBuffer())
  await sandbox.write('small.glb', await encodeGlb(small))
  await sandbox.write('large.glb', await encodeGlb(large))

  const fit = (mesh) => () => measureCall(() => look(mesh, picture))
  const fits = await compare({ small: fit(small), large: fit(large) }, { repeats: 3 })
  yield { figure: 'Time to fit and check 500,000 triangles', value: fits.large.ms, unit: 'ms', atMost: 1000 }
  yield {
    figure: 'The same, against 50,000',
    value: fits.large.ms,
    baseline: fits.small.ms,
    unit: 'ms',
    atMost: 12,
  }

  const flags = ['--picture', 'doll.png', '--paint', '--texture-size', '2048', '--out', 'out.glb', '--force']
  const paint =
    (name, ...more) =>
    () =>
      measureModly(sandbox, ['mesh', 'convert', name, ...flags, ...more])
  const paints = await compare(
    {
      small: paint('small.glb', '--faces', '20k'),
      large: paint('large.glb', '--faces', '20k'),
      whole: paint('large.glb'),
    },
    { repeats: 1 },
  )
  const what = 'to paint 500,000 triangles down to 20,000'
  yield { figure: `Time ${what}`, value: paints.large.ms, unit: 'ms', atMost: 10_000 }
  yield {
    figure: 'The same, against 50,000',
    value: paints.large.ms,
    baseline: paints.small.ms,
    unit: 'ms',
    atMost: 12,
  }
  yield { figure: `Memory ${what}`, value: paints.large.peakMb, unit: 'MB', atMost: 1000 }
  yield { figure: 'Time to paint all 500,000', value: paints.whole.ms, unit: 'ms' }
}

async function* accuracy(folder) {
  const pairs = []
  for (const { mesh, picture } of await pairsIn(folder))
    pairs.push({ mesh: await readMesh(mesh, {}), picture: sharp(picture) })

  const faults = { own: [], crossed: [], cameras: [] }
  for (const [index, { mesh, picture }] of pairs.entries()) {
    faults.own.push((await look(mesh, picture))?.problems.length !== 0)
    for (const step of [1, 2]) {
      const { problems = [] } = (await look(mesh, pairs[(index + step) % pairs.length].picture)) ?? {}
      faults.crossed.push(problems.length === 0)
      const angles = { yaw: ((index * 2 + step) * 137.5) % 360, pitch: ((index * 2 + step) * 17) % 45 }
      const { fit } = await look(mesh, await photograph(mesh, angles, { side: 512, isLit: true }))
      faults.cameras.push(angleBetween(fit.camera, cameraAt(mesh, angles)) > 5)
    }
  }
  const row = (figure, list, atMost) => {
    const value = (100 * list.filter(Boolean).length) / list.length
    return { figure: `${figure}, of ${list.length}`, value, unit: '%', atMost }
  }
  yield row('True pairs that fail a check', faults.own, 0)
  yield row('Crossed pairs that pass', faults.crossed, 10)
  yield row('Known cameras missed by over 5 degrees', faults.cameras, 10)
}

export default async function* paintSuite() {
  yield* speed()
  if (process.env.MODLY_TEST_DATA) yield* accuracy(join(process.env.MODLY_TEST_DATA, 'pairs'))
}
