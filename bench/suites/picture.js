import { join } from 'node:path'

import { unitNormals } from '../../dist/core/geometry/shape/normals.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { picture } from '../../test/support/probe.js'
import { createSandbox, packageRoot } from '../../test/support/sandbox.js'
import { ring, textured } from '../../test/support/shapes.js'
import { compare, measureModly } from '../measure.js'

async function* previewGrowth() {
  const sandbox = await createSandbox()
  for (const [name, triangles] of Object.entries({ small: 130_000, large: 1_300_000 })) {
    const part = ring({ triangles, charts: 8 })
    const parts = [textured({ ...part, normals: unitNormals(part) }, picture(1))]
    await sandbox.write(`${name}.glb`, await encodeGlb({ parts }))
  }
  const preview = (name) => () => measureModly(sandbox, ['mesh', 'preview', `${name}.glb`, '--force'])
  const { small, large } = await compare({ small: preview('small'), large: preview('large') }, { repeats: 3 })

  const what = 'to preview 1.3M triangles, against 130,000'
  yield { figure: `Time ${what}`, value: large.ms, baseline: small.ms, unit: 'ms', atMost: 10 }
  yield { figure: `Memory ${what}`, value: large.peakMb, baseline: small.peakMb, unit: 'MB', atMost: 10 }
}

async function* builtInModel() {
  const args = ['make', join(packageRoot, 'examples', 'robot.png'), '--model', 'builtin/inflate']
  // Each run has a sandbox of its own, or it would be skipped as already made.
  const { make } = await compare(
    { make: async () => measureModly(await createSandbox(), args) },
    { repeats: 3 },
  )
  yield { figure: 'Time to make the example with builtin/inflate', value: make.ms, unit: 'ms' }
}

export default async function* pictureSuite() {
  yield* previewGrowth()
  yield* builtInModel()
}
