import { strToU8, Zip, ZipDeflate } from 'fflate'

import { LIMITS } from '../../dist/core/base/limits.js'
import { compose, placeCopies } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { createSandbox } from '../../test/support/sandbox.js'
import { riddled, ring } from '../../test/support/shapes.js'
import { compare, measureModly } from '../measure.js'

const LARGE = 500_000

/** The parts of a mesh that needs each of the three ways to a solid, and the step that shows it was taken. */
const FAULTS = {
  'with holes': { step: 'filled', partsOf: (triangles) => [riddled(ring({ triangles }), 101)] },
  'in overlapping shells': {
    step: 'united',
    partsOf: (triangles) => {
      const one = ring({ triangles: triangles / 2 })
      return [one, placeCopies(one, [compose({ translation: [0.9, 0.1, 0.2] })])]
    },
  },
  'in shreds': { step: 'rebuilt', partsOf: (triangles) => [shredded(ring({ triangles: triangles * 2 }))] },
}

/** Keeps every other triangle, so that no two share an edge. */
function shredded(part) {
  return { ...part, indices: part.indices.filter((_, corner) => corner % 6 < 3) }
}

async function* solids() {
  for (const [fault, { step, partsOf }] of Object.entries(FAULTS)) {
    const sandbox = await createSandbox()
    await sandbox.write('large.glb', await encodeGlb({ parts: partsOf(LARGE) }))
    await sandbox.write('small.glb', await encodeGlb({ parts: partsOf(LARGE / 10) }))
    const print = (name) => async () => {
      const args = ['mesh', 'convert', `${name}.glb`, '--out', 'out.stl', '--printable', '--force', '--json']
      const result = await measureModly(sandbox, args)
      const { steps } = JSON.parse(result.stdout).data.printable
      if (!steps.includes(step))
        throw new Error(`The ${name} mesh ${fault} was ${steps.join(', ')}, not ${step}`)
      return result
    }
    const { small, large } = await compare({ small: print('small'), large: print('large') }, { repeats: 3 })
    const figure = `--printable on 500,000 triangles ${fault}`
    yield { figure, value: large.ms / 1000, unit: 's', atMost: 30 }
    yield { figure: '  its memory', value: large.peakMb, unit: 'MB', atMost: 1500 }
    yield { figure: '  its time against 50,000', value: large.ms, baseline: small.ms, unit: 'ms', atMost: 12 }
  }
}

/** A 3MF of a few megabytes whose model is blanks past the limit. */
function oversized3mf() {
  const packed = []
  const zip = new Zip((_error, bytes) => packed.push(bytes))
  const entry = new ZipDeflate('3D/3dmodel.model', { level: 1 })
  zip.add(entry)
  const blanks = strToU8(' '.repeat(2 ** 24))
  for (let bytes = 0; bytes <= LIMITS.meshBytes; bytes += blanks.length) entry.push(blanks)
  entry.push(new Uint8Array(), true)
  zip.end()
  return Buffer.concat(packed)
}

async function* refusal() {
  const sandbox = await createSandbox()
  await sandbox.write('huge.3mf', oversized3mf())
  await sandbox.write('small.glb', await encodeGlb({ parts: [ring({ triangles: 200 })] }))
  const { refused, small } = await compare({
    refused: async () => {
      const result = await measureModly(sandbox, ['mesh', 'inspect', 'huge.3mf', '--json'], { exitCode: 7 })
      if (!result.stdout.includes('too_large')) throw new Error(result.stdout)
      return result
    },
    small: () => measureModly(sandbox, ['mesh', 'inspect', 'small.glb']),
  })
  const figure = 'Refuse a 3MF that unpacks past the limit, against inspecting 200 triangles'
  yield { figure, value: refused.ms, baseline: small.ms, unit: 'ms', atMost: 2 }
}

export default async function* printableSuite() {
  yield* solids()
  yield* refusal()
}
