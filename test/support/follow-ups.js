// What a user asks once there is a first mesh, each answered as the server's instructions say.
// An answer yields `[tool, arguments]` and is sent each envelope. `check` then looks at what really happened.
import { readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { picture } from './probe.js'

export function* make(request) {
  let envelope = yield ['modly.make', request]
  while (envelope.data?.state === 'running')
    envelope = yield [envelope.data.nextAction.tool, envelope.data.nextAction.input]
  expect(envelope.ok, JSON.stringify(envelope)).to.equal(true)
  return envelope.data
}

function* made(request) {
  const data = yield* make(request)
  expect(data.state, JSON.stringify(data)).to.equal('done')
  return data.results
}

const CHAIR = { inputs: ['chair.png'], model: 'kit/shape' }
const inspect = (user, name) => user.data(['mesh', 'inspect', name])
const seedsOf = (sent) => sent.map(({ params }) => params.seed)

/** The user has chair.png, whose sphere lies at x = 7, and the kit. `sent` is what the kit's models have received. */
export const FOLLOW_UPS = {
  'Give me four tries, and pick the best': {
    showsPicture: true,
    *answer() {
      const takes = yield* made({ ...CHAIR, takes: 4 })
      const best = takes.toReversed().sort((a, b) => a.failedChecks.length - b.failedChecks.length)[0]
      yield* made({ ...CHAIR, take: best.take })
      return best
    },
    async check(user, best, sent) {
      expect(seedsOf(sent)).to.have.members([5, 6, 7, 8])
      expect((await inspect(user, 'chair.glb')).madeWith).to.include({ take: best.take })
    },
  },

  'The second one again, with more detail': {
    arrange: (user) => user.data(['make', 'chair.png', '--model', 'kit/shape', '--takes', '2']),
    *answer() {
      const { params } = (yield ['modly.model.params', { modelId: CHAIR.model }]).data
      const steps = params.find(({ id }) => id === 'steps').max
      return yield* made({ ...CHAIR, take: 2, params: { steps } })
    },
    check(_user, _results, sent) {
      expect(seedsOf(sent)).to.eql([5, 6, 6])
      expect(sent.at(-1).params.steps).to.equal(50)
    },
  },

  'It faces away; fix it, and show me its face': {
    showsPicture: true,
    arrange: (user) => user.data(['make', 'chair.png', '--model', 'kit/shape']),
    answer: () => made({ ...CHAIR, turn: 'y=180', preview: true, camera: 'front', zoom: 2, at: '0.5,0.2' }),
    async check(user, _results, sent) {
      const { min, max } = (await inspect(user, 'chair.glb')).bounds
      expect([Math.round((min[0] + max[0]) / 2), sent.length]).to.eql([-7, 1])
      // One view has a clear background. Zoomed in on its top, the sphere reaches the lower edge and not the upper.
      const { data, info } = await sharp(join(user.cwd, 'chair.preview.png'))
        .extractChannel('alpha')
        .raw()
        .toBuffer({ resolveWithObject: true })
      const middleOf = (row) => data[row * info.width + Math.floor(info.width / 2)]
      expect([middleOf(0), middleOf(info.height - 1)]).to.eql([0, 255])
    },
  },

  'Which model suits my 8 GB card, with textures?': {
    *answer() {
      return (yield ['modly.ext.search', { words: ['textures'], vramGb: 8 }]).data.extensions[0]
    },
    check(_user, best) {
      expect(best).to.include({ vramGb: 8, install: 'modly ext install trellis2 --download' })
    },
  },

  'Make that thing from yesterday printable; why did the other fail?': {
    async arrange(user) {
      await user.data(['make', 'chair.png', '--model', 'kit/shape', '--take', '2'])
      await user.write('lamp.png', picture(8))
      await user.json(['make', 'lamp.png', '--model', 'kit/shape', '--param', 'fail=No foreground found'])
    },
    *answer() {
      const { results } = (yield ['modly.make.list', {}]).data
      const { input, model, take } = results.find(({ status }) => status === 'done')
      yield* made({ inputs: [input], model, take, for: 'print', height: '80mm' })
      return results.find(({ status }) => status === 'failed')
    },
    async check(user, failure, sent) {
      expect(failure.cause).to.contain('No foreground found')
      expect(failure.fix).to.contain('one whole subject')
      const { watertight, bounds } = await inspect(user, 'chair.3mf')
      expect([watertight, Math.round(bounds.size[2])]).to.eql([true, 80])
      expect(seedsOf(sent), 'nothing was generated again').to.eql([6, 5])
    },
  },

  'Put it in my three.js game, under 500 KB': {
    arrange: (user) =>
      user.data(['make', 'chair.png', '--model', 'probe/generate', '--param', 'subdivisions=6']),
    answer: () =>
      made({
        ...CHAIR,
        model: 'probe/generate',
        params: { subdivisions: 6 },
        for: 'web',
        maxSize: '500KB',
        outDir: 'public',
      }),
    async check(user, [result]) {
      const sizeOf = async (name) => (await stat(join(user.cwd, name))).size
      expect(await sizeOf('chair.glb')).to.be.above(1_000_000)
      expect(await sizeOf('public/chair.glb')).to.be.at.most(500_000)
      const { bounds, triangles } = await inspect(user, 'public/chair.glb')
      expect([result.reused, triangles > 200, Math.abs(bounds.min[1]) < 0.01]).to.eql([true, true, true])
    },
  },

  'Show it in Modly': {
    arrange: (user) => user.data(['make', 'chair.png', '--model', 'kit/shape']),
    *answer() {
      return (yield ['modly.scene.add', { mesh: 'chair.glb' }]).data
    },
    async check(user, { path, open }, _sent, { workspaceDir }) {
      expect(open).to.contain('Library')
      expect(path).to.match(/^(Workflows|Exports)\/chair.*\.glb$/)
      expect(
        (await readFile(join(workspaceDir, path))).equals(await readFile(join(user.cwd, 'chair.glb'))),
      ).to.equal(true)
    },
  },
}
