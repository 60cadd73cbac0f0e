import { existsSync, readdirSync } from 'node:fs'
import { readdir, readFile, symlink } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'

import { itWith } from '../support/needs.js'
import { picture, tagOf, tagOfPicture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

const BATCH_SIZE = Number(process.env.MODLY_BATCH_SIZE ?? 20)

async function withFolder(size) {
  const fixture = await setUpRuns({ generationMs: 5 })
  const seeds = Array.from({ length: size }, (_, index) => index + 1)
  for (const seed of seeds) await fixture.user.write(`in/${String(seed).padStart(3, '0')}.png`, picture(seed))
  const generated = () => fixture.modly.generations.map(({ image }) => tagOfPicture(image))
  return { ...fixture, seeds, generated, args: ['make', 'in', '--out-dir', 'out'] }
}

describe('make, with a folder', () => {
  it('generates each picture once when killed half-way and run again', async function () {
    this.timeout(60_000 + BATCH_SIZE * 1000)
    const { modly, user, seeds, generated, args } = await withFolder(BATCH_SIZE)
    const killed = user.start(args)
    await until(() => modly.generations.length >= BATCH_SIZE / 2, this.timeout())
    killed.child.kill('SIGKILL')
    await killed.done

    const { results, summary } = await user.data(args)
    expect(summary.skipped).to.be.above(0)
    expect(generated()).to.deep.equal(seeds)
    expect(await Promise.all(results.map(async ({ out }) => tagOf(await readFile(out))))).to.deep.equal(seeds)
    expect(readdirSync(join(user.cwd, 'out'))).to.have.length(BATCH_SIZE + 1)
  })

  it('goes on past a bad file and a failed run, says how to retry, and retries only those', async () => {
    const { modly, user, generated, args } = await withFolder(3)
    await user.write('in/004.png', '')
    await user.write('in/notes.txt', 'Not a picture')
    modly.override('POST /generate/from-image', ({ form }, usual) => {
      if (tagOfPicture(form.image.bytes) === 2) form.params = '{"fail":"It broke"}'
      return usual()
    })
    const { code, error, data } = await user.json(args)
    expect([code, error.code]).to.deep.equal([1, 'RUN_FAILED'])
    expect(error.hint).to.contain('run the same command again')
    expect(data.results.map(({ status }) => status)).to.deep.equal(['done', 'failed', 'done', 'failed'])
    expect(data.results[1].error.message).to.contain('It broke')

    modly.override('POST /generate/from-image')
    await user.write('in/004.png', picture(4))
    const { stdout } = await user.run(args)
    expect(stdout).to.contain('2 done, 2 skipped, 0 failed.')
    expect(generated()).to.deep.equal([1, 2, 3, 4, 2])
  })

  it('tells once of a fault that fails every picture', async () => {
    const { user, args } = await withFolder(4)
    const { stdout } = await user.run([...args, '--param', 'fail=It broke'])
    expect(stdout.match(/It broke/g)).to.have.length(1)
    expect(stdout).to.include('003.png, 004.png: ').and.not.include('.glb')
  })

  it('starts nothing if a picture that was named is bad, nor in a dry run', async () => {
    const { modly, user, args } = await withFolder(2)
    const { code, data } = await user.json([...args, 'typo.png'])
    expect([code, data.results.map(({ status }) => status)]).to.deep.equal([
      7,
      ['planned', 'planned', 'failed'],
    ])
    const { results } = await user.data([...args, '--dry-run'])
    expect(results.map(({ status }) => status)).to.deep.equal(['planned', 'planned'])
    expect(modly.generations).to.be.empty
    expect([existsSync(join(user.cwd, 'out')), await readdir(user.stateDir)]).to.eql([false, []])
  })

  it('gives pictures with one stem distinct names, which they keep in any order', async () => {
    const { user } = await setUpRuns()
    const names = ['a.png', 'A.jpg', 'a-2.png']
    for (const [index, name] of names.entries()) await user.write(name, picture(index + 1))
    const first = await user.data(['make', ...names, 'a.png'])
    expect(first.results.map(({ out }) => basename(out))).to.deep.equal(['a.glb', 'A-3.glb', 'a-2.glb'])
    expect((await user.data(['make', ...names.reverse()])).summary.skipped).to.equal(3)
  })

  itWith('links')('reports a picture that is a broken link', async () => {
    const { user, args } = await withFolder(1)
    await symlink('gone.png', join(user.cwd, 'in', 'link.png'))
    await symlink('loop', join(user.cwd, 'in', 'loop'))
    const { results } = (await user.json([...args, '--dry-run'])).data
    expect(results.map(({ error }) => error?.details.reason)).to.deep.equal([undefined, 'missing_file'])
  })

  it('does not take its own previews for pictures', async () => {
    const { user } = await setUpRuns()
    await user.data(['make', '.', '--preview'])
    expect((await user.data(['make', '.', '--preview'])).summary).to.deep.equal({
      done: 0,
      skipped: 1,
      failed: 0,
      planned: 0,
    })
    expect(await readdir(user.cwd)).to.have.length(4)
  })

  itWith('signals')(
    'lets the active run finish after Ctrl-C, starts no other, and carries on later',
    async () => {
      const { modly, user, generated, args } = await withFolder(5)
      modly.hold()
      const stopped = user.start([...args, '--json'])
      await until(() => modly.generations.length === 1)
      stopped.child.kill('SIGINT')
      const { code, stdout } = await stopped.done
      expect([code, JSON.parse(stdout).data.results.length]).to.deep.equal([130, 5])
      modly.release()
      await until(() => user.processes().length === 0)
      expect(generated()).to.deep.equal([1])

      await user.data(args)
      expect(generated()).to.deep.equal([1, 2, 3, 4, 5])
    },
  )
})
