import { existsSync } from 'node:fs'
import { cp, rm } from 'node:fs/promises'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

import { expect } from 'chai'
import fc from 'fast-check'

import { pruneMade } from '../../dist/core/jobs/make/prune.js'
import { pruneRuns } from '../../dist/core/runs/history.js'
import { contextOf } from '../support/context.js'
import { picture, tagOfPicture } from '../support/probe.js'
import { until } from '../support/sandbox.js'
import { setUpShapes } from './support.js'

const HISTORIES = Number(process.env.MODLY_HISTORIES ?? 3)
const SEED = Number(process.env.MODLY_FAULT_SEED ?? 1)

const input = fc.constantFrom('a', 'b')
const request = fc.record({
  inputs: fc.constantFrom(['in/a.png'], ['in/b.png'], ['in']),
  outDir: fc.constantFrom('one', 'two'),
  faces: fc.constantFrom(undefined, undefined, 300),
  how: fc.constantFrom({}, {}, {}, { force: true }, { take: 2 }, { fresh: true }),
})
const action = fc.oneof(
  { weight: 5, arbitrary: fc.record({ type: fc.constant('make'), request }) },
  { weight: 2, arbitrary: fc.record({ type: fc.constant('kill'), request, afterMs: fc.nat(300) }) },
  fc.record({ type: fc.constant('delete'), outDir: fc.constantFrom('one', 'two'), input }),
  fc.record({ type: fc.constant('edit'), input }),
  fc.record({ type: fc.constantFrom('prune', 'move') }),
)

const argsOf = ({ inputs, outDir, faces, how: { force, take, fresh } }) =>
  [
    inputs,
    '--model',
    'kit/shape',
    '--out-dir',
    outDir,
    faces && ['--faces', `${faces}`],
    force && '--force',
    take && ['--take', `${take}`],
    fresh && '--fresh',
  ]
    .flat()
    .filter(Boolean)

describe('any history of makes, deletions, edits, moves and kills', () => {
  for (const [index, actions] of fc
    .sample(fc.array(action, { minLength: 10, maxLength: 14 }), { seed: SEED, numRuns: HISTORIES })
    .entries()) {
    it(`generates nothing twice, and changes no shape unasked (${index + 1})`, async function () {
      this.timeout(this.timeout() * 3)
      const { make, user, modly, tagIn } = await setUpShapes()
      const place = { cwd: join(user.cwd, 'project') }
      const contents = { a: 10, b: 20 }
      const draw = (name) => user.write(join(place.cwd, 'in', `${name}.png`), picture(contents[name]))
      await Promise.all(['a', 'b'].map(draw))
      /** The take of each file, by its name in the project. */
      const takes = new Map()

      async function makeAndCheck({ inputs, how, ...more }) {
        const { results, error, names } = await make(inputs, { ...more, ...how }, place)
        expect(error, JSON.stringify(actions)).to.be.undefined
        for (const [at, { out, take, seed }] of results.entries()) {
          const content = contents[names[at].at(-5)]
          const own = modly.generations.find(
            ({ image, params }) => tagOfPicture(image) === content && params.seed === seed,
          )
          expect([await tagIn(out), seed], names[at]).to.eql([own.params.tag, 4 + take])
          if (how.fresh) expect(take).not.to.equal(takes.get(names[at])?.[content])
          else expect(take, names[at]).to.equal(how.take ?? takes.get(names[at])?.take ?? take)
          takes.set(names[at], { take, [content]: take })
        }
      }

      for (const { type, request: asked, ...step } of actions) {
        if (type === 'kill') {
          const requests = modly.requests.length
          const killed = user.start(['make', ...argsOf(asked)], place)
          await Promise.race([
            until(() => modly.requests.length > requests).then(() => sleep(step.afterMs)),
            killed.done,
          ])
          killed.child.kill('SIGKILL')
          await killed.done
          // The flags of a --fresh that is repeated must be the very same.
          if (asked.how.fresh) await user.data(['make', ...argsOf(asked)], place).then(() => takes.clear())
          await makeAndCheck(asked.how.fresh ? { ...asked, how: {} } : asked)
        } else if (type === 'make') await makeAndCheck(asked)
        else if (type === 'delete')
          await rm(join(place.cwd, step.outDir, `${step.input}.glb`), { force: true })
        else if (type === 'edit')
          await draw(step.input, (contents[step.input] += contents[step.input] % 2 ? -1 : 1))
        else if (type === 'prune')
          await pruneMade(contextOf(user), 0).then(() => pruneRuns(contextOf(user), 0))
        else if (existsSync(place.cwd)) {
          await cp(place.cwd, `${place.cwd}+`, { recursive: true })
          await rm(place.cwd, { recursive: true })
          place.cwd += '+'
        }
      }
      const made = modly.generations.map(
        ({ image, params }) => `${tagOfPicture(image)} with seed ${params.seed}`,
      )
      expect(made, JSON.stringify(actions)).to.eql([...new Set(made)])
    })
  }
})
