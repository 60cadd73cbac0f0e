import { existsSync } from 'node:fs'
import { readdir, readFile, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { isRunning } from '../../dist/core/base/system/process-identity.js'
import { isRefined, picture, tagOf } from '../support/probe.js'
import { kill, until } from '../support/sandbox.js'
import { setUpStudio } from './support.js'

describe('modly.make', () => {
  it('takes a picture to a finished STL and shows it, in one call and under 3 KB of text', async () => {
    const { user, agent, at } = await setUpStudio()
    const request = { inputs: [at('1.png')], faces: 500, height: 80, out: at('chair.stl'), preview: true }
    const { data, text, image, structuredContent } = await agent.call('modly.make', request)

    expect(data).to.deep.include({ state: 'done', summary: { done: 1, skipped: 0, failed: 0, planned: 0 } })
    expect(Buffer.byteLength(text)).to.be.below(3000)
    expect(image.equals(await readFile(at('chair.preview.png')))).to.equal(true)
    expect(structuredContent, 'Codex would drop the picture').to.equal(undefined)
    const { triangles, bounds } = await user.data(['mesh', 'inspect', 'chair.stl'])
    expect(triangles).to.be.within(400, 500)
    expect(bounds.size[2]).to.be.closeTo(80, 0.01)

    await rm(at('chair.preview.png'))
    const later = await agent.call('modly.make.wait', { makeId: data.makeId })
    expect([later.data.state, later.image]).to.eql(['done', undefined])
  })

  it('makes a print, and takes a height with a unit as the command does', async () => {
    const { user, agent, at } = await setUpStudio()
    const make = (more) =>
      agent.finish('modly.make', { inputs: [at('1.png')], params: { subdivisions: 1 }, ...more })
    const boundsOf = async (name) => (await user.data(['mesh', 'inspect', name])).bounds

    const { data } = await make({ printable: true, inputUp: 'z', height: '8cm', out: at('a.3mf') })
    expect(data.results[0].printable).to.have.property('steps')
    const { min, max } = await boundsOf('a.3mf')
    expect([min[2], Math.round(max[2])]).to.eql([0, 80])
    await make({ height: '80mm', out: at('a.glb') })
    expect((await boundsOf('a.glb')).size[1]).to.be.closeTo(0.08, 1e-5)
    expect((await make({ height: 'tall', out: at('b.glb') })).error.message).to.include('such as 80, 80mm')
  })

  it('takes every flag of the command', async () => {
    const { user, agent } = await setUpStudio()
    const { properties } = agent.tools.find(({ name }) => name === 'modly.make').inputSchema
    const flags = (await user.run(['make', '--help'])).stdout
      .split('GLOBAL')[0]
      .match(/(?<=^ +(-o, )?--)[a-z-]+/gm)
    const taken = Object.keys(properties).map((key) => key.replace(/[A-Z]/g, (c) => `-${c.toLowerCase()}`))
    expect(flags).to.include('then')
    expect(flags.filter((flag) => !taken.includes(flag))).to.have.members(['param', 'params-json', 'detach'])
    expect(JSON.stringify(properties)).to.not.match(/--[a-z]/)
  })

  it('runs a chain, though its arguments have a `then`, given as a list or as one string', async () => {
    const { agent, at } = await setUpStudio()
    for (const [tag, then] of [
      [1, ['probe/refine']],
      [2, 'probe/refine'],
    ]) {
      const request = { inputs: at(`${tag}.png`), model: 'probe/generate', then, outDir: at('.') }
      expect((await agent.call('modly.make', request)).data.state).to.equal('done')
      const glb = await readFile(at(`${tag}.glb`))
      expect([tagOf(glb), isRefined(glb)]).to.eql([tag, true])
    }
  })

  it('gives a refusal as the error of the call, however short the wait, and keeps no record of it', async () => {
    const { modly, user, agent, at } = await setUpStudio()
    await user.write('taken.glb', 'mine')
    const refusal = async (more) => {
      const result = await agent.call('modly.make', { inputs: [at('1.png')], timeoutMs: 1, ...more })
      expect(result.isError).to.equal(true)
      return result
    }
    const { error } = await refusal({ out: at('taken.glb') })
    expect(error).to.nested.include({ code: 'VALIDATION_ERROR', 'details.reason': 'output_exists' })
    expect(error.hint).to.include('`force`').and.not.include('--')
    expect((await refusal({ outDir: at('.'), model: 'probe/generat' })).error.hint).to.include(
      'probe/generate',
    )
    await user.write('a.preview.png', 'mine')
    expect((await refusal({ out: at('a.glb'), preview: true })).error.details.path).to.equal(
      at('a.preview.png'),
    )
    const batch = await refusal({ outDir: at('.'), inputs: [at('1.png'), at('gone.png')] })
    expect(batch.data.results.map(({ status }) => status)).to.eql(['planned', 'failed'])

    expect(modly.generations).to.eql([])
    expect(await readFile(at('taken.glb'), 'utf8')).to.equal('mine')
    for (const folder of ['makes', 'spool']) expect(await readdir(join(user.stateDir, folder))).to.eql([])
  })

  it('reports a run that failed as a success whose state is failed, with the fix', async () => {
    const { agent, at } = await setUpStudio()
    const params = { fail: 'torch.OutOfMemoryError: CUDA out of memory.' }
    const { ok, data } = await agent.call('modly.make', { inputs: [at('1.png')], outDir: at('.'), params })
    expect([ok, data.state, data.error.details.diagnosis.id]).to.eql([true, 'failed', 'out-of-memory'])
  })

  it('says that a dry run made nothing', async () => {
    const { modly, agent, at } = await setUpStudio()
    const { data, text } = await agent.call('modly.make', {
      inputs: [at('.')],
      outDir: at('out'),
      dryRun: true,
    })
    expect(data.summary).to.include({ done: 0, planned: 3 })
    expect(text).to.match(/^A dry run, so nothing was made/)
    expect([modly.generations, existsSync(at('out'))]).to.eql([[], false])
  })

  it('goes on after its server has gone, for a later server or a shell, and is joined by a repeat', async () => {
    const { modly, user, agent, at, connect } = await setUpStudio()
    modly.hold()
    const request = { inputs: [at('1.png')], outDir: at('.'), fresh: true, timeoutMs: 1 }
    const { ok, data } = await agent.call('modly.make', request)
    const { makeId, nextAction } = data
    expect([ok, data.state, nextAction]).to.eql([
      true,
      'running',
      { tool: 'modly.make.wait', input: { makeId } },
    ])
    await agent.client.close()

    const later = await connect()
    expect((await later.call('modly.make', request)).data).to.include({ makeId, state: 'running' })
    // The run ends only once progress has come.
    const waited = await later.call(nextAction.tool, nextAction.input, { onprogress: () => modly.release() })
    expect(waited.data.state).to.equal('done')
    expect((await user.data(['make-run', 'wait', makeId])).results).to.eql(waited.data.results)
    expect([tagOf(await readFile(at('1.glb'))), modly.generations.length]).to.eql([1, 1])
  })

  it('gives the next make to a spare worker, which outlasts the server only if it has one', async () => {
    const { modly, user, agent, at } = await setUpStudio()
    const make = (tag, more) =>
      agent.call('modly.make', { inputs: [at(`${tag}.png`)], outDir: at('.'), ...more })
    const spares = async () => {
      const log = await readFile(join(user.stateDir, 'workers.log'), 'utf8')
      return [...log.matchAll(/\[(\d+)] worker: started as spare/g)].map(([, pid]) => Number(pid))
    }
    const spare = (index) => until(async () => (await spares())[index])
    await make(1)
    const killed = await spare(0)
    kill(killed)
    await until(() => !isRunning({ pid: killed }))
    expect(
      (await agent.finish('modly.make', { inputs: [at('2.png')], outDir: at('.') })).data.state,
    ).to.equal('done')

    const used = await spare(1)
    modly.hold()
    const { makeId } = (await make(3, { timeoutMs: 1 })).data
    const record = JSON.parse(await readFile(join(user.stateDir, 'makes', `${makeId}.json`), 'utf8'))
    expect(record.owner.pid).to.equal(used)
    const unused = await spare(2)
    await agent.client.close()
    await until(() => !isRunning({ pid: unused }))
    modly.release()
    await user.data(['make-run', 'wait', makeId])
    expect(tagOf(await readFile(at('3.glb')))).to.equal(3)
  })

  it('names a tool call in the advice of a make that has failed, and in the list', async () => {
    const { agent, at } = await setUpStudio()
    const request = { inputs: [at('1.png')], outDir: at('.'), params: { fail: 'It broke' } }
    const { data } = await agent.finish('modly.make', request)
    const [listed] = (await agent.call('modly.make.list', {})).data.results
    for (const advice of [data.error.hint, data.results[0].error.hint, listed.fix])
      expect(advice).to.match(/^Run modly\.diagnostic\.guidance \{"runId":"[\w-]+"}\.$/)
  })

  it('does not join a make of a picture that has since changed', async () => {
    const { modly, user, agent, at } = await setUpStudio()
    modly.hold()
    const request = { inputs: [at('1.png')], outDir: at('.'), timeoutMs: 1 }
    const first = (await agent.call('modly.make', request)).data.makeId
    await until(() => modly.generations.length === 1)
    await user.write('1.png', picture(8))
    const { makeId } = (await agent.call('modly.make', request)).data
    expect(makeId).to.not.equal(first)
    await agent.call('modly.make.cancel', { makeId: first })
    modly.release()
    expect((await agent.call('modly.make.wait', { makeId })).data.state).to.equal('done')
    expect(tagOf(await readFile(at('1.glb')))).to.equal(8)
  })

  it('gives a large batch as a summary, its failures and one contact sheet', async () => {
    const { user, agent, at } = await setUpStudio()
    for (let tag = 1; tag <= 11; tag++) await user.write(`many/${tag}.png`, picture(tag))
    await user.write('many/broken.png', 'not a picture')
    const request = { inputs: [at('many')], outDir: at('out'), params: { subdivisions: 1 }, preview: true }
    const { data, image, text } = await agent.finish('modly.make', request)

    expect(data).to.deep.include({ state: 'failed', outDir: at('out') })
    expect(data.summary).to.eql({ done: 11, skipped: 0, failed: 1, planned: 0 })
    expect(data.results.map(({ input }) => input)).to.eql([at('many/broken.png')])
    expect(Buffer.byteLength(text)).to.be.below(3000)
    expect(data.previewOf).to.eql(Array.from({ length: 11 }, (_, index) => `${index + 1}.glb`))
    const { width, height } = await sharp(image).metadata()
    expect(width / height, 'four across and three down').to.be.closeTo(4 / 3, 0.02)
  })
})
