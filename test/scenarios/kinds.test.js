import { readdir } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { sha256 } from '../../dist/core/base/text/digest.js'
import { eitherModly } from '../support/either-modly.js'
import { setUpKit } from '../support/kit.js'
import { picture, tagOfPicture } from '../support/probe.js'

const setUp = async () => setUpKit(await eitherModly())
const OPTIONS = { remesh: 'none', enable_texture: false, texture_resolution: 1024, fail: '' }

describe('nodes of every kind', () => {
  it('takes text to a picture, to a mesh and to an STL', async () => {
    const { make, models, read, user } = await setUp()
    const [result] = await make(
      ...['--prompt', 'Chair no. 7, red!', '--model', 'kit/paint', '--then', 'kit/shape'],
      ...['--format', 'stl', '--faces', '200', '--as-is'],
    )
    expect(result).to.include({ input: 'Chair no. 7, red!', kind: 'mesh', reused: false })
    expect(result.outs).to.deep.equal([join(user.cwd, 'chair-no-7-red.stl')])
    expect(result).not.to.have.property('image')
    expect((await read(result.out)).readUInt32LE(80)).to.be.within(180, 200)
    // The 7 went from the prompt into the picture, and from there into the sphere's place.
    const { bounds } = await user.data(['mesh', 'inspect', result.out])
    expect((bounds.min[0] + bounds.max[0]) / 2).to.be.closeTo(7, 0.2)

    const [paint, shape] = await models()
    expect(paint.params).to.deep.equal({ ...OPTIONS, seed: 1, prompt: result.input, text: result.input })
    expect(shape.params).to.deep.equal({ ...OPTIONS, seed: 5, steps: 20 })
  })

  it('gives a texturing node the last mesh and the last picture', async () => {
    const { make, models, tagIn } = await setUp()
    await make('2.png', '--model', 'kit/shape', '--then', 'tools/polish', '--then', 'kit/texture')
    const [, texture] = await models()
    expect(texture.upload).to.equal(sha256(picture(2)))
    expect(texture.params.mesh_path).to.match(/^Workflows\/tools-\d+\.glb$/)
    expect(await tagIn('2.glb')).to.equal(2)
  })

  it('sends a mesh-only model the mesh, and never the picture before it', async () => {
    const { make, models, read, user } = await setUp()
    await make('ball.glb', '--model', 'kit/rig')
    await make('1.png', '--model', 'kit/shape', '--then', 'kit/rig')
    const [alone, , chained] = await models()
    expect(alone.upload).to.equal(sha256(await read('ball.glb')))
    expect(alone.params.mesh_path.replaceAll('\\', '/')).to.equal(
      join(user.cwd, 'ball.glb').replaceAll('\\', '/'),
    )
    expect(chained.upload).to.equal(sha256(await read(chained.params.mesh_path)))
    expect(await readdir(user.cwd)).to.include.members(['ball.glb', 'ball-rig.glb'])
  })

  it('saves a picture, a video, a sound, a text, a splat and a point cloud as they are', async () => {
    const { user, read } = await setUp()
    const cases = [
      [['--prompt', '4', '--model', 'kit/paint'], { kind: 'image' }, '4.png'],
      [['--prompt', '5', '--model', 'kit/film'], { kind: 'video' }, '5.mp4'],
      [['--prompt', '6', '--model', 'tools/speak'], { kind: 'audio' }, '6.wav'],
      [['--prompt', '7', '--model', 'tools/expand'], { kind: 'text' }, '7.txt'],
      [['1.png', '--model', 'kit/splat'], { kind: 'mesh', content: 'splat' }, '1.ply'],
      [['2.png', '--model', 'kit/points'], { kind: 'mesh', content: 'points' }, '2.ply'],
    ]
    for (const [args, expected, name] of cases) {
      const { data, warnings = [] } = await user.json(['make', ...args, '--preview'])
      const [result] = data.results
      expect(result, name).to.include({ ...expected, status: 'done' })
      expect(basename(result.out)).to.equal(name)
      if (result.preview) expect((await sharp(result.preview).metadata()).format).to.equal('png')
      else expect([...warnings, ...result.warnings].map(({ code }) => code)).to.include('NO_PREVIEW')
    }
    expect(tagOfPicture(await read('4.png'))).to.equal(4)
    expect(String(await read('5.mp4'))).to.equal('video 5')
    expect(String(await read('7.txt'))).to.equal('7, in detail')
  })
})
