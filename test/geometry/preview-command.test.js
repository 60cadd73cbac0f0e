import { readdir, readFile, utimes } from 'node:fs/promises'
import { dirname, join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { keepPreview } from '../../dist/core/geometry/preview/keep.js'
import { encodeGlb } from '../../dist/core/geometry/write.js'
import { drawing, pixelsOf } from '../support/drawings.js'
import { startFakeModly } from '../support/fake-modly.js'
import { doll, photograph } from '../support/figures.js'
import { createSandbox } from '../support/sandbox.js'
import { cube, ring } from '../support/shapes.js'

async function sandboxWithCube(env) {
  const sandbox = await createSandbox(env)
  await sandbox.write('cube.glb', await encodeGlb({ parts: [cube()] }))
  return sandbox
}

describe('modly mesh preview', () => {
  it('writes <stem>.preview.png with Modly down, and replaces it only with --force', async () => {
    const sandbox = await sandboxWithCube()
    const out = join(sandbox.cwd, 'cube.preview.png')
    expect(await sandbox.data(['mesh', 'preview', 'cube.glb'])).to.deep.equal({
      out,
      width: 1024,
      height: 1024,
    })
    const first = await readFile(out)
    expect(await sharp(first).metadata()).to.include({ format: 'png', width: 1024, height: 1024 })

    const again = ['mesh', 'preview', 'cube.glb', '--size', '101']
    const { code, error } = await sandbox.json(again)
    expect([code, error.details.reason]).to.deep.equal([7, 'output_exists'])
    expect(await readFile(out)).to.deep.equal(first)

    expect((await sandbox.run([...again, '--force'])).stdout).to.include(`Saved ${out}`)
    expect(await sharp(await readFile(out)).metadata()).to.include({ width: 101, height: 101 })
  })

  it('draws a Z-up mesh upright: a 3MF, one named so, and what make has made printable', async () => {
    const sandbox = await createSandbox()
    await sandbox.write(
      'pole.png',
      await drawing('<path d="M26 4h12v56H26z"/>', { width: 64 }).png().toBuffer(),
    )
    async function isUpright(...args) {
      const { results, out } = await sandbox.data([...args, '--force'])
      const { at } = await pixelsOf(await readFile(results?.[0].preview ?? out))
      // In the side view, a pole that lies along Z runs from left to right.
      const [top, left] = [at(256, 620), at(100, 780)].map(([red, , blue]) => blue > red && red > 200)
      expect(top).to.not.equal(left)
      return left
    }
    const make = ['make', 'pole.png', '--model', 'builtin/inflate', '--param', 'resolution=32', '--preview']
    expect(await isUpright(...make, '--printable', '--out', 'pole.stl')).to.equal(true)
    expect(await isUpright(...make, '--out', 'unturned.3mf')).to.equal(true)
    expect(await isUpright(...make, '--up', 'z', '--out', 'turned.3mf')).to.equal(true)
    for (const file of ['turned.3mf', 'unturned.3mf', 'pole.stl'])
      expect(await isUpright('mesh', 'preview', file), file).to.equal(true)
    const { out } = await sandbox.data(['mesh', 'convert', 'pole.stl', '--out', 'pole.obj'])
    expect(await isUpright('mesh', 'preview', 'pole.obj')).to.equal(true)
    await sandbox.write('foreign.obj', (await readFile(out, 'utf8')).replace(/^#.*/, ''))
    expect(await isUpright('mesh', 'preview', 'foreign.obj')).to.equal(false)
    expect(await isUpright('mesh', 'preview', 'foreign.obj', '--input-up', 'z')).to.equal(true)
  })

  it('draws one view as a thumbnail, zoomed on a point, or in clay', async () => {
    const sandbox = await createSandbox()
    await sandbox.write('doll.glb', await encodeGlb(doll()))
    const draw = async (...flags) => {
      const { out } = await sandbox.data(['mesh', 'preview', 'doll.glb', '--size', '64', '--force', ...flags])
      const rgba = await sharp(await readFile(out))
        .raw()
        .toBuffer()
      return (x, y) => [...rgba.subarray((y * 64 + x) * 4, (y * 64 + x + 1) * 4)]
    }
    const strongest = ([red, green, blue]) => [red, green, blue].indexOf(Math.max(red, green, blue))

    const front = await draw('--views', 'front')
    expect([front(3, 3)[3], front(24, 32)[3], strongest(front(24, 32))]).to.deep.equal([0, 255, 2])
    const head = await draw('--views', '-180:0', '--zoom', '8', '--at', '0.61,0.17')
    expect([head(2, 2), head(61, 61)].map((pixel) => [strongest(pixel), pixel[3]])).to.deep.equal([
      [0, 255],
      [0, 255],
    ])
    expect(strongest((await draw('--views', 'front', '--clay'))(24, 32))).to.equal(0)
  })

  it('shows a picture beside the mesh from the fitted camera', async () => {
    const sandbox = await createSandbox()
    await sandbox.write('doll.glb', await encodeGlb(doll()))
    const wide = (await photograph(doll(), { yaw: 50, pitch: 10 })).extend({ left: 90, background: '#0000' })
    await sandbox.write('doll.png', await wide.toBuffer())
    const args = ['mesh', 'preview', 'doll.glb', '--picture', 'doll.png', '--size', '400']
    const { out, width, height, fit } = await sandbox.data(args)
    expect([width, height]).to.deep.equal([400, 200])
    expect(fit.yaw).to.be.closeTo(50, 5)

    const { at } = await pixelsOf(await readFile(out))
    const points = Array.from({ length: 190 * 160 }, (_, i) => [5 + (i % 190), 35 + Math.floor(i / 190)])
    const isFilled = (x, y) => Math.min(...at(x, y)) < 150
    const differing = points.filter(([x, y]) => isFilled(x, y) !== isFilled(x + 200, y))
    expect(differing.length).to.be.below(0.1 * points.filter(([x, y]) => isFilled(x, y)).length)
  })

  it('writes a turntable as a WebP that loops', async () => {
    const sandbox = await sandboxWithCube()
    const { out, height } = await sandbox.data(['mesh', 'preview', 'cube.glb', '--turntable', '--size', '64'])
    expect([out, height]).to.deep.equal([join(sandbox.cwd, 'cube.turntable.webp'), 64])
    const webp = await readFile(out)
    expect(await sharp(webp).metadata()).to.include({ format: 'webp', pages: 48, loop: 0, hasAlpha: true })
    const [first, later] = await Promise.all([0, 6].map((page) => sharp(webp, { page }).raw().toBuffer()))
    expect(first.equals(later)).to.equal(false)
  })

  it("finds a mesh in Modly's workspace", async () => {
    const fake = await startFakeModly()
    const sandbox = await createSandbox(fake.env)
    await sandbox.write(join(fake.workspaceDir, 'Default', 'box.glb'), await encodeGlb({ parts: [cube()] }))
    await sandbox.data(['mesh', 'preview', 'Default/box.glb', '--size', '64'])
    expect(await readdir(sandbox.cwd)).to.deep.equal(['box.preview.png'])
  })

  for (const [name, args, exitCode] of [
    ['to write over the mesh', ['cube.glb', '--out', 'cube.glb', '--force'], 7],
    ['too large a size', ['cube.glb', '--size', '5000'], 7],
    ['a missing mesh', ['none.glb'], 4],
  ]) {
    it(`refuses ${name}, and changes nothing`, async () => {
      const sandbox = await sandboxWithCube()
      expect((await sandbox.json(['mesh', 'preview', ...args])).code).to.equal(exitCode)
      expect(await readdir(sandbox.cwd)).to.deep.equal(['cube.glb'])
      expect(await readFile(join(sandbox.cwd, 'cube.glb'))).to.deep.equal(
        await encodeGlb({ parts: [cube()] }),
      )
    })
  }
})

describe('the tool modly.mesh.preview', () => {
  it('returns the picture and its path, call after call, and writes into the project only when asked', async () => {
    const sandbox = await sandboxWithCube()
    const { client, tools } = await sandbox.connect(['--toolsets', 'mesh'], { hasRoot: true })
    const name = 'modly.mesh.preview'
    const look = (more) => client.callTool({ name, arguments: { mesh: 'cube.glb', size: 64, ...more } })
    expect(tools.find((tool) => tool.name === name)).to.not.have.property('outputSchema')

    const results = await Promise.all([look(), look()])
    await sandbox.write('cube.glb', await encodeGlb({ parts: [ring({ triangles: 200 })] }))
    results.push(await look())
    for (const { content, structuredContent } of results) {
      const [image, { text }] = content
      const { out } = JSON.parse(text.split('\n')[1]).data
      expect(structuredContent).to.equal(undefined)
      expect(image).to.deep.equal({
        type: 'image',
        mimeType: 'image/png',
        data: await readFile(out, 'base64'),
      })
    }
    expect(results[2].content[0].data).to.not.equal(results[0].content[0].data)
    expect(await readdir(sandbox.cwd)).to.deep.equal(['cube.glb'])

    const mine = await sandbox.write('mine.png', 'mine')
    expect(await look({ out: 'mine.png' })).to.include({ isError: true })
    expect(await readFile(mine, 'utf8')).to.equal('mine')
    const { content } = await look({ out: 'mine.png', force: true })
    expect(await readFile(mine, 'base64')).to.equal(content[0].data)
  })

  it('keeps only the newest 100 unnamed previews', async () => {
    const sandbox = await createSandbox()
    const names = Array.from({ length: 100 }, (_, i) => `${String(i).padStart(16, '0')}.png`)
    for (const [i, name] of ['notes.txt', ...names].entries()) {
      await utimes(await sandbox.write(join(sandbox.stateDir, 'previews', name), ''), i, i)
    }
    const path = await keepPreview({ settings: sandbox }, Buffer.from('a picture'))
    const left = await readdir(dirname(path))
    expect(left)
      .to.have.length(101)
      .and.include.members(['notes.txt', ...names.slice(1)])
    expect(await readFile(path, 'utf8')).to.equal('a picture')
  })
})
