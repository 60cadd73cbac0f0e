import { strToU8, Zip, ZipDeflate } from 'fflate'
import sharp from 'sharp'

import { LIMITS } from '../../dist/core/base/limits.js'
import { compose, placeCopies } from '../../dist/core/geometry/shape/transform.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { createSandbox } from '../../test/support/sandbox.js'
import { riddled, ring, textured } from '../../test/support/shapes.js'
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

/** Four colours in squares, a few to each of the ring's charts. */
function chequers() {
  const colors = [
    [230, 60, 40],
    [250, 250, 245],
    [30, 30, 35],
    [40, 90, 200],
  ]
  const pixels = Array.from({ length: 16 ** 2 }, (_, at) => colors[(at + (at >> 4) * 3) % 4])
  return sharp(Buffer.from(pixels.flat()), { raw: { width: 16, height: 16, channels: 3 } })
    .resize(1024, 1024, { kernel: 'nearest' })
    .png()
    .toBuffer()
}

async function print(sandbox, name, flags) {
  const args = `mesh convert ${name}.glb --height 80mm --force --json ${flags}`.split(' ')
  const result = await measureModly(sandbox, args)
  return { ...result, ...JSON.parse(result.stdout).data }
}

async function* colorPrints() {
  const png = await chequers()
  for (const [fault, { step, partsOf }] of Object.entries(FAULTS)) {
    const sandbox = await createSandbox()
    const measure = async (name, triangles) => {
      await sandbox.write(
        `${name}.glb`,
        await encodeGlb({ parts: partsOf(triangles).map((part) => textured(part, png)) }),
      )
      const result = await print(sandbox, name, '--for print --colors 4 --out out.3mf')
      const { printable, colors } = result
      if (!printable.steps.includes(step) || !printable.stands || colors.length !== 4)
        throw new Error(`The ${name} mesh ${fault} gave ${result.stdout}`)
      return result
    }
    const [small, large] = [await measure('small', LARGE / 10), await measure('large', LARGE)]
    const figure = `--for print --colors 4 on 500,000 triangles ${fault}`
    yield { figure, value: large.ms / 1000, unit: 's', atMost: 30 }
    yield { figure: '  its memory', value: large.peakMb, unit: 'MB', atMost: 1500 }
    yield { figure: '  its time against 50,000', value: large.ms, baseline: small.ms, unit: 'ms', atMost: 12 }
  }
}

/** The ring rests on a curve and has to be cut. That result is then a solid that needs nothing. */
async function* soundSolids() {
  const sandbox = await createSandbox()
  await sandbox.write('round.glb', await encodeGlb({ parts: [ring({ triangles: 640_000 })] }))
  await print(sandbox, 'round', '--printable --input-up z --out ready.glb')
  const { ready, round } = await compare(
    {
      async ready() {
        const result = await print(sandbox, 'ready', '--printable --out out.stl')
        if (result.printable.steps.length > 0) throw new Error(`A sound solid gave ${result.stdout}`)
        return result
      },
      round: () => print(sandbox, 'round', '--printable --input-up z --out out.stl'),
    },
    { repeats: 3 },
  )
  yield {
    figure: '--printable on a sound solid of 640,000 triangles',
    value: ready.ms / 1000,
    unit: 's',
    atMost: 1.25,
  }
  yield { figure: '  if it needs a first layer', value: round.ms / 1000, unit: 's', atMost: 2.5 }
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
  yield* soundSolids()
  yield* colorPrints()
  yield* refusal()
}
