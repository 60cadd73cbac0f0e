import { readdir } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { sha256 } from '../../../dist/core/base/text/digest.js'
import { PROBE_MODELS } from '../../../test/support/fake-modly.js'
import { setUpKit, userOf, workflow } from '../../../test/support/kit.js'
import { isRefined, picture, sphereGlb, tagOf } from '../../../test/support/probe.js'
import { createSandbox, until } from '../../../test/support/sandbox.js'
import {
  BATCH,
  createSubmitter,
  ownMeshes,
  pluginRoot,
  setUpFleet,
  startRedis,
  startWorker,
} from './support.js'

const only = (id) => PROBE_MODELS.filter((model) => model.id === id)

async function setUpKitFleet() {
  const [redis, kit] = await Promise.all([startRedis(), setUpKit()])
  const [user] = await Promise.all([
    createSubmitter(redis, 2),
    startWorker(redis, 'kit', { modly: kit.modly, box: kit.user }),
  ])
  return { user, kit, make: async (...args) => (await user.data(['fleet', 'make', ...args])).results }
}

describe('fleet make', () => {
  it("links as an ordinary plugin, and has make's flags", async () => {
    const user = await createSandbox()
    await user.data(['plugins', 'link', pluginRoot, '--no-install'])
    const flagsIn = async (...words) =>
      (await user.run([...words, '--help'])).stdout.match(/(?<=^ +(-\w, )?)--[a-z-]+/gm)
    const ofMake = (await flagsIn('make')).filter((flag) => !['--api-url', '--detach'].includes(flag))
    expect(ofMake).to.include.members(['--workflow', '--faces', '--gallery'])
    expect(await flagsIn('fleet', 'make')).to.have.members([...ofMake, '--redis'])

    const slip = await user.json(['fleet', 'make', 'a.png', '--facse', '10'])
    expect(slip.code).to.equal(2)
    expect(slip.error.hint).to.include('--faces').and.include('modly fleet make --help')
    const { code, error } = await user.json(['fleet', 'make', 'a.png', '--detach'])
    expect(code).to.equal(2)
    expect(error.message).to.include('`modly fleet make` cannot detach')
  })

  it('shares a batch out, one job at a time on each worker, and leaves no file in Redis', async () => {
    const { redis, user, workers, generations } = await setUpFleet({ workers: 2, pictures: 6 })
    for (const { modly } of workers) modly.hold()
    const making = user.start([...BATCH, '--gallery'])
    await until(() => workers.every(({ modly }) => modly.generations.length === 1))
    await until(() => /\[1\/6] 1\.png: .*, on (one|two)/.test(making.output.stderr))
    for (const { modly } of workers) modly.release()
    const { code, stdout, stderr } = await making.done

    expect(code, stderr).to.equal(0)
    expect(stdout).to.include('6 done, 0 skipped, 0 failed.')
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(6))
    expect(String(await user.read('out/index.html'))).to.include('6.preview.png')
    expect(generations()).to.have.length(6)
    expect(generations().filter(({ overlapped }) => overlapped)).to.deep.equal([])
    expect([
      ...(await redis.keys('file')),
      ...(await redis.keys('answer')),
      ...(await redis.keys('batch')),
    ]).to.deep.equal([])
    for (const { box } of workers) {
      const left = await readdir(join(box.stateDir, 'fleet'), { recursive: true })
      expect(left, 'only the scratch folder itself').to.have.length(1)
    }
    expect((await user.data(BATCH)).summary).to.deep.equal({ done: 0, skipped: 6, failed: 0, planned: 0 })
  })

  it('gives the results and the files that make gives, and reuses a shape for another format', async () => {
    const { user, workers, generations } = await setUpFleet({ pictures: 2 })
    const local = await userOf(workers[0].modly)
    for (const tag of [1, 2]) await local.write(`in/${tag}.png`, picture(tag))
    const args = [
      'make',
      'in',
      '--faces',
      '500',
      '--param',
      'subdivisions=3',
      '--out-dir',
      'out',
      '--preview',
    ]
    const plain = ({ cwd }, { results }) =>
      JSON.parse(
        JSON.stringify(results.map(({ runIds, ...rest }) => [runIds.length, rest])).replaceAll(cwd, ''),
      )
    expect(plain(user, await user.data(['fleet', ...args]))).to.deep.equal(
      plain(local, await local.data(args)),
    )
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(2))
    expect(generations()).to.have.length(4)

    const asStl = ['fleet', 'make', 'in/1.png', '--param', 'subdivisions=3', '--out', 'a.stl']
    expect((await user.data(asStl)).results[0]).to.include({ status: 'done', reused: true, triangles: 1280 })
    expect(generations()).to.have.length(4)
    expect((await user.data([...asStl, '--fresh'])).results[0]).to.include({ status: 'done', reused: false })
    expect(generations()).to.have.length(5)
  })

  it("sends each take's seed, cures a leak, cancels a run that hangs, and stops at a common fault", async () => {
    const { user, kit, make } = await setUpKitFleet()
    const shape = ['--model', 'kit/shape']
    expect((await make('in/1.png', ...shape, '--takes', '2')).map(({ seed }) => seed)).to.eql([5, 6])
    expect((await kit.models()).map(({ params }) => params.seed)).to.eql([5, 6])

    let isFull = true
    kit.modly.override('POST /model/unload-all', (_, usual) => ((isFull = false), usual()))
    kit.modly.override('POST /generate/from-image', ({ form }, usual) => {
      if (isFull) form.params = '{"fail":"CUDA out of memory."}'
      return usual()
    })
    expect((await make('in/2.png', ...shape))[0].status).to.equal('done')

    const failed = (...args) => user.json(['fleet', 'make', ...shape, '--out-dir', 'out', ...args])
    const hung = await failed('in/1.png', '--param', 'seconds=600', '--time-limit', '2s')
    expect(hung.error.details.reason).to.equal('time_limit')
    for (let tag = 3; tag <= 12; tag++) await user.write(`in/${tag}.png`, picture(tag))
    expect((await failed('in', '--param', 'fail=It broke')).error.details.reason).to.equal('batch_stopped')
  })

  it('sends each step only to a worker that has its node and its weights', async () => {
    const redis = await startRedis()
    const withoutWeights = { ...only('probe/generate')[0], downloaded: false }
    const [user, shaper, refiner] = await Promise.all([
      createSubmitter(redis, 3),
      startWorker(redis, 'shaper', { args: ['--node', 'probe/generate'] }),
      startWorker(redis, 'refiner', { models: [...only('probe/refine'), withoutWeights] }),
    ])
    expect(refiner.output.stderr).to.include(
      'Left out probe/generate. The weights of probe/generate are missing.',
    )
    await user.data([...BATCH, '--then', 'probe/refine'])
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(3))
    expect(isRefined(await user.read('out/3.glb'))).to.equal(true)
    expect(shaper.modly.generations.map(({ modelId }) => modelId)).to.deep.equal(
      Array(3).fill('probe/generate'),
    )
    expect(refiner.modly.generations.map(({ modelId }) => modelId)).to.deep.equal(
      Array(3).fill('probe/refine'),
    )

    const { error, code } = await user.json(['fleet', 'make', 'in', '--model', 'probe/other'])
    expect([code, error.message]).to.deep.equal([7, 'No worker has "probe/other".'])
    expect(error.hint).to.include('probe/refine')
  })

  it('says so when there is no worker, and warns of workers with different versions', async () => {
    const redis = await startRedis()
    const user = await createSubmitter(redis, 1)
    const { error, code } = await user.json(BATCH)
    expect([code, error.code]).to.deep.equal([3, 'NO_WORKERS'])
    expect((await user.run(BATCH)).code).to.equal(3)

    const at = (version) => ({ models: [{ ...only('probe/generate')[0], version }] })
    await Promise.all([startWorker(redis, 'old', at('1.0.0')), startWorker(redis, 'new', at('2.0.0'))])
    expect((await user.data([...BATCH, '--dry-run'])).results[0].status).to.equal('planned')
    expect(await redis.keys('batch')).to.deep.equal([])
    const { warnings } = await user.data(BATCH)
    expect(warnings.find(({ code }) => code === 'MIXED_VERSIONS').message).to.include(
      '2.0.0 on new, 1.0.0 on old',
    )
  })

  it('runs a saved workflow of models, processes and an exporter, none of which the user has', async () => {
    const { user, kit, make } = await setUpKitFleet()
    const nodes = {
      photo: ['image', { filePath: '/gone/photo.png' }],
      shape: ['kit/shape', { steps: 7 }],
      texture: ['kit/texture'],
      polish: ['tools/polish', { output_path: 'Exports' }],
      stl: ['mesh-exporter/export', { export_format: 'stl' }],
      shown: ['output'],
    }
    await user.write(
      'flow.json',
      workflow(nodes, ['photo > shape > texture:1 > polish > stl', 'photo > texture:0', 'polish > shown']),
    )
    const results = await make('in', '--workflow', 'flow.json', '--out-dir', 'out')
    expect(results.map(({ outs }) => outs.length)).to.deep.equal([2, 2])
    expect(await user.tagsIn()).to.deep.equal(ownMeshes(2))
    expect((await user.read('out/2.stl')).readUInt32LE(80)).to.equal(320)
    expect(results[0].warnings ?? []).to.deep.equal([])
    expect(
      (await kit.models()).filter(({ node }) => node === 'shape').map(({ params }) => params.steps),
    ).to.deep.equal([7, 7])
    expect((await kit.processes()).map(({ params }) => params.output_path)).to.deep.equal([
      undefined,
      undefined,
    ])
  })

  it('carries prompts, texts, views, files that params name, and a mesh of several files', async () => {
    const { user, kit, make } = await setUpKitFleet()
    const chain = ['--model', 'tools/expand', '--then', 'kit/paint', '--then', 'kit/shape']
    const [chair] = await make('--prompt', 'chair 42, in 3/4 view', ...chain)
    expect(tagOf(await user.read(chair.out))).to.equal(42)
    expect((await kit.models())[0].params.prompt).to.equal('chair 42, in 3/4 view, in detail')

    kit.modly.hold()
    await user.write('back.png', picture(3))
    const sides = make(
      'in/1.png',
      '--model',
      'kit/sides',
      '--view',
      'left=in/2.png',
      '--param',
      'back_image_path=back.png',
    )
    const { params } = await until(() => kit.modly.generations.find(({ modelId }) => modelId === 'kit/sides'))
    expect(params.left_image_path).to.include(kit.modly.workspaceDir)
    expect(params.back_image_path).to.include(join(kit.user.stateDir, 'fleet'))
    for (const [id, tag] of Object.entries({ left_image_path: 2, back_image_path: 3 })) {
      expect(sha256(await kit.read(params[id]))).to.equal(sha256(picture(tag)))
    }
    kit.modly.release()
    await sides

    await user.write('ball.glb', sphereGlb({ tag: 9, subdivisions: 1 }))
    await user.data(['mesh', 'convert', 'ball.glb', '--out', 'scan/ball.obj'])
    await user.write('scan/ball.obj', `mtllib red.mtl\nusemtl red\n${await user.read('scan/ball.obj')}`)
    await user.write('scan/red.mtl', 'newmtl red\nKd 1 0 0\n')
    const [polished] = await make('scan/ball.obj', '--model', 'tools/polish', '--out', 'polished.glb')
    const glb = await user.read(polished.out)
    expect(tagOf(glb)).to.equal(9)
    expect(String(glb)).to.include('"baseColorFactor":[1,0,0,1]')
  })

  it('refuses before anything runs what cannot be sent', async () => {
    const { user, generations } = await setUpFleet({ pictures: 1 })
    const reasonFor = async (param) => (await user.json([...BATCH, '--param', param])).error.details.reason
    expect(await reasonFor('image_dir=in')).to.equal('cannot_be_sent')
    expect(await reasonFor('repo=owner/model')).to.equal('names_a_place')
    expect(generations()).to.deep.equal([])
  })
})
