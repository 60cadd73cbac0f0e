import { rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { itWith } from '../support/needs.js'
import { picture } from '../support/probe.js'
import { setUpRuns } from '../support/runs.js'
import { until } from '../support/sandbox.js'

const OUT_OF_MEMORY = 'CUDA out of memory. Tried to allocate 2.00 GiB'

describe('make-run list', () => {
  it('gives the files and failures of every make, newest first, until a failure is mended', async () => {
    const { user } = await setUpRuns()
    const at = (name) => join(user.cwd, name)
    const list = async () => (await user.data(['make-run', 'list'])).results
    expect(await list()).to.eql([])
    for (const tag of [2, 3]) await user.write(`${tag}.png`, picture(tag))
    await user.data(['make', 'a.png', '--param', 'tag=7'])
    await user.json(['make', '2.png', '--param', `fail=${OUT_OF_MEMORY}`])
    await user.data(['make', 'a.png', '--param', 'tag=7'])
    await user.data(['make', '3.png', '--dry-run'])
    const agent = await user.connect(['--lean'])
    await agent.call('modly.make', { inputs: [at('3.png')], out: at('3.stl') })

    const { results } = (await agent.call('modly.make.list', {})).data
    expect(results.map(({ status, out }) => [status, out])).to.eql([
      ['done', at('3.stl')],
      ['failed', at('2.glb')],
      ['done', at('a.glb')],
    ])
    expect(results[1].cause).to.include(OUT_OF_MEMORY)
    expect(results[1].fix).to.be.a('string')
    expect(results[2]).to.include({ input: at('a.png'), model: 'probe/generate', take: 1 })
    expect(results[2].options).to.eql({ param: ['tag=7'] })
    expect(JSON.stringify(results).length).to.be.below(1500)

    await user.data(['make', '2.png'])
    await rm(at('a.glb'))
    expect((await list()).map(({ status, isGone }) => isGone ?? status)).to.eql(['done', 'done', true])
  })

  it('shows a make that is going in a shell, which can be cancelled by that id', async () => {
    const { modly, user } = await setUpRuns()
    modly.hold()
    const { done } = user.start(['make', 'a.png'])
    await until(() => modly.generations[0])
    const [{ status, makeId }] = (await user.data(['make-run', 'list'])).results
    expect(status).to.equal('running')
    expect((await user.data(['make-run', 'cancel', makeId])).state).to.equal('cancelled')
    expect((await done).code).to.not.equal(0)
    expect(modly.generations[0].endedAt).to.be.a('number')
  })
})

describe('a name that is not UTF-8', () => {
  itWith('linux')('gets an error that says to rename it, and the rest of its folder is made', async () => {
    const { user } = await setUpRuns()
    await user.write('in/good.png', picture(2))
    await writeFile(Buffer.from(join(user.cwd, 'in', 'caf\xE9.png'), 'latin1'), picture(3))
    const { data } = await user.json(['make', 'in'])
    expect(data.results.map(({ status }) => status)).to.eql(['failed', 'done'])
    expect(data.results[0].error.hint).to.include('Rename')
    // As Node reads such an argument.
    for (const args of [['in/caf\uFFFD.png'], ['a.png', '--out-dir', 'caf\uFFFD/meshes']])
      expect((await user.json(['make', ...args])).error.details.reason).to.equal('name_not_utf8')
  })
})
