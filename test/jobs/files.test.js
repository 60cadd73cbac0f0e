import { cp, readdir, rename, rm } from 'node:fs/promises'
import { dirname, join } from 'node:path'

import { expect } from 'chai'

import { picture } from '../support/probe.js'
import { setUpShapes } from './support.js'

describe("make's names", () => {
  it("put inputs of one name into their folders, and never give one another's", async () => {
    const { make, user, remove, tagIn, modly } = await setUpShapes()
    await user.write('cat/chair/front.png', picture(1))
    await user.write('cat/lamp/front.png', picture(2))
    const batch = (more) => make('cat/*/*', { outDir: 'out', ...more })
    expect((await make('cat')).error.hint).to.contain(join('cat', '*', '*'))
    expect((await batch()).names).to.eql(['out/chair/front.glb', 'out/lamp/front.glb'])
    await remove('cat/chair')
    expect((await batch({ force: true })).first).to.include({
      status: 'skipped',
      out: join(user.cwd, 'out/lamp/front.glb'),
    })
    expect([await tagIn('out/chair/front.glb'), modly.generations.length]).to.eql([101, 2])

    await user.write('cat/top.png', picture(3))
    expect((await make('cat', { dryRun: true })).codes).to.eql(['SUBFOLDERS_LEFT_OUT'])
  })

  it('stay with the input that first got them, even when it has left the batch or the disk', async () => {
    const { make, user, remove } = await setUpShapes()
    await user.write('a/front.png', picture(1))
    await user.write('b/front.png', picture(2))
    await user.write('a/front.jpg', picture(3))
    expect((await make('a/front.png', { outDir: 'out' })).names).to.eql(['out/front.glb'])
    await remove('a/front.png')
    expect((await make('b/front.png', { outDir: 'out', force: true })).names).to.eql(['out/b/front.glb'])
    expect((await make('a/front.jpg', { outDir: 'out', force: true })).names).to.eql(['out/front-2.glb'])
  })

  it("survive renaming the inputs' folder", async () => {
    const { make, user } = await setUpShapes()
    await user.write('photos/a.png', picture(1))
    await make('photos', { outDir: 'out' })
    await rename(join(user.cwd, 'photos'), join(user.cwd, 'art'))
    const { names, first } = await make('art', { outDir: 'out' })
    expect([names, first.status]).to.eql([['out/a.glb'], 'skipped'])
  })
})

describe("make's records", () => {
  it('let a project move and go on with an empty state folder, and name no folder and no secret', async () => {
    const { make, user, modly, text, tagIn } = await setUpShapes()
    await user.write('style.safetensors', 'weights')
    const request = { outDir: 'out', param: ['lora=style.safetensors', 'api_key=hunter2hunter2'] }
    await make('1.png', { ...request, take: 3, preview: true })
    for (const name of await readdir(join(user.cwd, 'out', '.modly-made'))) {
      const record = await text(`out/.modly-made/${name}`)
      for (const word of [dirname(user.cwd), modly.workspaceDir, 'hunter2'])
        expect(record).not.to.contain(JSON.stringify(word).slice(1, -1))
    }
    const moved = { cwd: `${user.cwd}-moved`, stateDir: `${user.stateDir}-empty` }
    await cp(user.cwd, moved.cwd, { recursive: true })
    await rm(user.cwd, { recursive: true })
    const there = async (more) =>
      (await make('1.png', { ...request, model: undefined, ...more }, moved)).first
    expect(await there()).to.include({ status: 'skipped', take: 3, seed: 7 })
    expect(await there({ outDir: undefined, out: 'out/again.glb' })).to.include({ reused: true, take: 3 })
    expect([await tagIn(join(moved.cwd, 'out/again.glb')), modly.generations.length]).to.eql([101, 1])
  })

  it('are what mesh inspect gives as madeWith', async () => {
    const { make, user } = await setUpShapes()
    await make('1.png', { take: 2, faces: 100 })
    const { madeWith } = await user.data(['mesh', 'inspect', '1.glb'])
    expect(madeWith).to.deep.include({
      input: '1.png',
      model: 'kit/shape',
      take: 2,
      seed: 6,
      isEdited: false,
    })
    expect([madeWith.nodes[0].params.steps, madeWith.finishing.faces]).to.eql([20, 100])
  })

  it('let make replace its own file when the input or the finishing changes, and go back for nothing', async () => {
    const { make, user, modly, read } = await setUpShapes()
    const print = (millimetres) => make('1.png', { format: 'stl', height: { millimetres } })
    await print(80)
    const first = await read('1.stl')
    await print(100)
    expect((await read('1.stl')).equals(first)).to.be.false
    await user.write('1.png', picture(7))
    expect((await print(80)).first).to.include({ status: 'done', reused: false })
    await user.write('1.png', picture(1))
    await print(80)
    expect([(await read('1.stl')).equals(first), modly.generations.length]).to.eql([true, 2])
  })

  it('keep the files of one finishing together, of one shape', async () => {
    const { make, user, modly, read, remove } = await setUpShapes()
    const asset = async (lods) => (await make('1.png', { lods, collider: true, outDir: 'out' })).first
    const inFolder = async () =>
      (await readdir(join(user.cwd, 'out'))).filter((name) => name.endsWith('.glb'))
    expect((await asset(3)).outs).to.have.length(4)
    const lod = await read('out/1.lod1.glb')
    await remove('out/1.lod1.glb')
    expect((await asset(3)).status).to.equal('done')
    expect((await read('out/1.lod1.glb')).equals(lod)).to.be.true
    await asset(2)
    expect([await inFolder(), modly.generations.length]).to.eql([
      ['1.collider.glb', '1.glb', '1.lod1.glb'],
      1,
    ])
  })

  it("fill the gallery with all of the folder's files, failures first, even for two commands at once", async () => {
    const { make, user, text, meddle } = await setUpShapes()
    await user.write('x/1.png', picture(4))
    await make(['1.png', 'x/1.png'], { outDir: 'out', gallery: true })
    await Promise.all(
      ['2.png', '3.png'].map((input) => make(input, { outDir: 'out', gallery: true, take: 2 })),
    )
    await user.write('z.png', picture(9))
    meddle(() => ({ fail: 'It broke' }))
    await make('z.png', { outDir: 'out', gallery: true })
    const page = await text('out/index.html')
    expect([...page.matchAll(/<h2>(.*?)</g)].map(([, name]) => name)).to.eql([
      'z.png',
      '1.png',
      '2.png',
      '3.png',
      '1.png',
    ])
    expect(page).to.contain('kit/shape, take 2, seed 6').and.contain('src="x/1.preview.png"')
  })
})

describe("an input's content", () => {
  const MUG = 'mtllib mug.mtl\nusemtl m\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n'

  it('includes the files that it refers to', async () => {
    const { make, user, text } = await setUpShapes()
    const finish = () => make('in/mug.obj', { model: undefined, format: 'obj', outDir: 'out' })
    await user.write('in/mug.obj', MUG)
    await user.write('in/mug.mtl', 'newmtl m\nKd 1 0 0\n')
    expect((await finish()).first).to.include({ status: 'done', model: null, take: null })
    expect((await finish()).first.status).to.equal('skipped')
    await user.write('in/mug.mtl', 'newmtl m\nKd 0 0 1\n')
    await finish()
    expect(await text('out/mug.mtl')).to.contain('Kd 0 0 1')
  })

  it("includes a file in any param, and what lies below a param's folder", async () => {
    const { make, user, modly } = await setUpShapes()
    const request = { param: ['lora=style.safetensors', 'reference_image_dir=refs'] }
    for (const [name, content] of [
      ['style.safetensors', 'a'],
      ['refs/deep/a.txt', 'a'],
    ])
      await user.write(name, content)
    await make('1.png', request)
    await user.write('style.safetensors', 'b')
    await make('1.png', request)
    await user.write('refs/deep/a.txt', 'b')
    await make('1.png', request)
    await make('1.png', request)
    expect(modly.generations.map(({ params }) => params.lora)).to.eql(
      Array(3).fill(join(user.cwd, 'style.safetensors')),
    )
  })
})

describe('the default node', () => {
  it("is the one that made each input's files, or the folder's, whatever has run since", async () => {
    const { make } = await setUpShapes()
    await make('1.png', { model: 'kit/shape', outDir: 'out' })
    await make('2.png', { model: 'kit/sides', outDir: 'out' })
    await make('3.png', { model: 'kit/many', outDir: 'other' })
    const { results } = await make(['1.png', '2.png', '3.png'], { model: undefined, outDir: 'out' })
    expect(results.map(({ model, status }) => `${model} ${status}`)).to.eql([
      'kit/shape skipped',
      'kit/sides skipped',
      'kit/sides done',
    ])
  })

  it("is the one of an input's chosen take, whatever ran since", async () => {
    const { make, modly } = await setUpShapes()
    await make('1.png', { take: 3 })
    await make('2.png', { model: 'kit/sides', outDir: 'other' })
    const { results } = await make(['1.png', '3.png'], { model: undefined, outDir: 'game' })
    expect(results[0]).to.include({ model: 'kit/shape', take: 3, reused: true })
    expect(results[1]).to.include({ model: 'kit/sides' })
    expect(modly.generations).to.have.length(3)
  })

  it('is the built-in model only for an input that it was named for', async () => {
    const { make } = await setUpShapes()
    await make('1.png', { outDir: 'other' })
    await make('2.png', { model: 'builtin/inflate', param: ['resolution=16'] })
    const { results } = await make(['2.png', '3.png'], { model: undefined, dryRun: true })
    expect(results.map(({ model }) => model)).to.eql(['builtin/inflate', 'kit/shape'])
  })

  it('makes a mesh, even after a picture model', async () => {
    const { make } = await setUpShapes()
    await make('1.png', { model: 'kit/sides', outDir: 'other' })
    await make('2.png', { model: 'kit/edit', prompt: ['gold'], outDir: 'out' })
    expect((await make('3.png', { model: undefined, outDir: 'out' })).first).to.include({
      model: 'kit/sides',
      kind: 'mesh',
    })
  })
})
