import { readFile, rename, rm } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { isInside } from '../../dist/core/base/system/files.js'
import { sha256 } from '../../dist/core/base/text/digest.js'
import { writeScene } from '../support/fake-modly/scenes.js'
import { reply, startFakeModly } from '../support/fake-modly.js'
import { reload, setUpKit, workflow } from '../support/kit.js'
import { picture, tagOf } from '../support/probe.js'
import { createSandbox, until } from '../support/sandbox.js'
import { installStandIn } from '../support/stand-ins.js'

const view = (name, required = false) => ({ name, type: 'image', required })
const MORE = {
  id: 'more',
  nodes: [
    { id: 'views', input: 'image', inputs: [view('front', true), view('left'), view('back')] },
    { id: 'stereo', inputs: [view('front', true), view('right', true)] },
    { id: 'animate', inputs: ['mesh', 'text'] },
    { id: 'room', input: 'image', output: 'scene' },
    { id: 'bake', input: 'scene', output: 'mesh' },
  ],
}

async function setUp(mode) {
  const kit = await setUpKit(await startFakeModly({ models: [], ...(mode && { mode }) }))
  const received = await installStandIn(kit.modly, MORE)
  await reload(kit.modly)
  return { ...kit, received }
}

const portrait = () =>
  sharp({ create: { width: 30, height: 20, channels: 3, background: 'teal' } })
    .withMetadata({ orientation: 6 })
    .withExifMerge({ IFD3: { GPSLatitudeRef: 'N' } })
    .jpeg()
    .toBuffer()

async function expectClean(picture) {
  const { width, height, exif } = await sharp(picture).metadata()
  expect([width, height, exif]).to.eql([20, 30, undefined])
}

describe("a model's inputs", () => {
  it('are upright and without GPS data, as the upload, a view, an extra picture or a param', async () => {
    const { user, make, modly } = await setUp()
    await user.write('photo.jpg', await portrait())
    const others = '--view left=photo.jpg --view top=photo.jpg --param back_image_path=photo.jpg'
    await make('photo.jpg', '--model', 'kit/sides', ...others.split(' '))
    const [{ image, params }] = modly.generations
    await expectClean(image)
    for (const path of [params.left_image_path, params.back_image_path, ...params.extra_image_paths]) {
      expect(isInside(modly.workspaceDir, path), path).to.equal(true)
      await expectClean(path)
    }
    expect((await sharp(join(user.cwd, 'photo.jpg')).metadata()).orientation, "the user's own").to.equal(6)
  })

  it('reach the views that it names, from a flag or from the handle of a workflow', async () => {
    const { user, make, received, refusal } = await setUp()
    const [{ warnings }] = await make('1.png', '--model', 'more/views', '--view', 'back=2.png')
    const nodes = {
      a: ['image', { filePath: '1.png' }],
      b: ['image', { filePath: '3.png' }],
      m: ['more/views'],
    }
    await user.write('flow.json', workflow(nodes, ['a > m:0', 'b > m:1']))
    await make('--workflow', 'flow.json', '--out', 'flow.glb')

    const [byFlag, byHandle] = await received()
    expect([warnings, byFlag.upload, byHandle.upload]).to.eql([
      undefined,
      ...Array(2).fill(sha256(picture(1))),
    ])
    expect(await readFile(byFlag.params.back_image_path)).to.eql(picture(2))
    expect(await readFile(byHandle.params.left_image_path)).to.eql(picture(3))
    expect({ ...byFlag.params, ...byHandle.params }).to.not.have.property('extra_image_paths')
    expect((await refusal('1.png', '--model', 'more/stereo')).hint).to.include('--view right=')
  })

  it('have the mesh as the upload where there is no picture', async () => {
    const { make, read, received } = await setUp()
    await make('ball.glb', '--model', 'more/animate', '--prompt', 'walk', '--out', 'walk.glb')
    const [{ upload, params }] = await received()
    expect([upload, params.prompt]).to.eql([sha256(await read('ball.glb')), 'walk'])
    expect(await readFile(params.mesh_path)).to.eql(await read('ball.glb'))
  })
})

describe('scenes', () => {
  it('pass from one model to the next by their own route', async () => {
    const { make, tagIn, modly } = await setUp('0.5')
    await make('3.png', '--model', 'more/room', '--then', 'more/bake')
    expect(await tagIn('3.glb')).to.equal(3)
    const { json } = modly.requests.find(({ path }) => path === '/generate/from-artifact')
    expect(json).to.include({ input_kind: 'scene', model_id: 'more/bake', collection: 'Workflows' })
  })

  it('are saved whole, and work again after a move, without the workspace', async () => {
    const { user, make, modly, tagIn } = await setUp('0.5')
    const [{ kind, outs }] = await make('2.png', '--model', 'more/room')
    const names = ['meshes/room.glb', 'notes.txt', 'preview.png', 'scene-manifest.json']
    expect([kind, outs.toSorted()]).to.eql(['scene', names.map((name) => join(user.cwd, '2.scene', name))])

    await rm(join(modly.workspaceDir, 'Workflows'), { recursive: true })
    await rename(join(user.cwd, '2.scene'), join(user.cwd, 'hall.scene'))
    await make('hall.scene', '--model', 'more/bake')
    expect(await tagIn('hall.glb')).to.equal(2)
    expect((await make('hall.scene', '--model', 'more/bake', '--out', 'again.glb'))[0].reused).to.equal(true)
  })

  it('may have been copied out of a workspace, but name no file outside their folder', async () => {
    const { user, make, refusal, modly, tagIn } = await setUp('0.5')
    writeScene(user.cwd, 'Workflows/castle', 7)
    await rename(join(user.cwd, 'Workflows', 'castle'), join(user.cwd, 'keep'))
    await make('keep', '--model', 'more/bake')
    expect(await tagIn('keep.glb')).to.equal(7)

    for (const path of ['../ball.glb', 'gone.glb']) {
      const manifest = { schema: 'modly.scene-manifest.v1', sceneRoot: '.', assets: [{ path }] }
      await user.write('bad/scene-manifest.json', JSON.stringify(manifest))
      expect((await refusal('bad', '--model', 'more/bake')).message).to.include(path)
    }
    expect(modly.generations).to.have.length(1)
  })

  it('are fetched from a Modly elsewhere, and named there by a workflow', async () => {
    const modly = await startFakeModly({ mode: '0.5', models: [], elsewhere: '/gpu-box' })
    await installStandIn(modly, MORE)
    await reload(modly)
    const user = await createSandbox(modly.env)
    await user.write('4.png', picture(4))
    const [{ out, outs }] = (await user.data(['make', '4.png', '--model', 'more/room'])).results
    expect([out, outs.length]).to.eql([join(user.cwd, '4.scene', 'scene-manifest.json'), 4])
    expect((await user.data(['make', '4.png', '--model', 'more/room'])).summary.skipped).to.equal(1)
    await user.data(['make', '4.png', '--model', 'more/room', '--then', 'more/bake', '--out', 'baked.glb'])
    expect(tagOf(await readFile(join(user.cwd, 'baked.glb')))).to.equal(4)

    const manifestPath = writeScene(modly.workspaceDir, 'Workflows/castle', 7)
    await user.write('flow.json', workflow({ s: ['scene', { manifestPath }], m: ['more/bake'] }, ['s > m']))
    await user.data(['make', '--workflow', 'flow.json'])
    expect(tagOf(await readFile(join(user.cwd, 'castle.glb')))).to.equal(7)
  })

  it("come from a workflow's scene node", async () => {
    const { user, make, modly } = await setUp('0.5')
    const manifestPath = writeScene(modly.workspaceDir, 'Workflows/castle', 7)
    await user.write('flow.json', workflow({ s: ['scene', { manifestPath }], m: ['more/bake'] }, ['s > m']))
    const [{ out }] = await make('--workflow', 'flow.json')
    expect(tagOf(await readFile(out))).to.equal(7)
  })

  it('are refused up front by a Modly that cannot hand one to a model', async () => {
    const { refusal, modly, user } = await setUp('0.4.1')
    const { nodes } = await user.data(['nodes'])
    const tooNew = nodes.filter(({ problem }) => problem?.includes('0.5')).map(({ id }) => id)
    expect(tooNew).to.have.members(['more/bake', 'builtin/cutout'])
    expect((await refusal('3.png', '--model', 'more/room', '--then', 'more/bake')).code).to.equal(
      'BACKEND_TOO_OLD',
    )
    expect(modly.generations).to.be.empty
  })
})

describe('make --cutout', () => {
  const CHAIN = ['2.png', '--cutout', '--model', 'kit/shape']
  const posts = ({ requests }) =>
    requests.filter(({ method, path }) => method === 'POST' && path.startsWith('/image/'))

  it('has Modly fetch what it lacks and cut the picture out, once', async () => {
    const { user, make, modly } = await setUp('0.5')
    modly.hold()
    const making = make(...CHAIN)
    const { runId } = await until(async () => (await user.data(['runs', 'list'])).runs[0])
    const { run } = await until(async () => {
      const status = await user.data(['workflow-run', 'status', runId])
      return status.run.step?.includes('250 MB') && status
    })
    expect(run.progress).to.be.within(0, 50)
    modly.release()
    await making
    await make(...CHAIN, '--param', 'steps=3', '--out', 'rough.glb')

    expect(posts(modly).map(({ path }) => path.split('/').at(-1))).to.eql(['prepare', 'remove_background'])
    const alphaAt = async (png, top) =>
      (await sharp(png).extract({ left: 24, top, width: 1, height: 1 }).raw().toBuffer())[3]
    const [{ image }] = modly.generations
    expect([await alphaAt(picture(2), 10), await alphaAt(image, 10), await alphaAt(image, 32)]).to.eql([
      255, 0, 255,
    ])
  })

  it('says why the download failed', async () => {
    const { user, modly } = await setUp('0.5')
    const failure = () => reply(200, 'data: {"error": "No route to host"}\n\n', 'text/event-stream')
    modly.override('POST /image/op/remove_background/prepare', failure)
    const { error } = await user.json(['make', ...CHAIN])
    expect([error.message.includes('No route to host'), modly.generations]).to.eql([true, []])
  })

  it('is refused up front by a Modly without it', async () => {
    const { refusal, user } = await setUp('0.4.1')
    expect((await refusal(...CHAIN)).code).to.equal('BACKEND_TOO_OLD')
    expect((await user.data(['runs', 'list'])).runs).to.be.empty
  })
})
