import { readdir, readFile } from 'node:fs/promises'
import { basename, join } from 'node:path'

import { expect } from 'chai'

import { inspectMesh } from '../../dist/core/geometry/inspect.js'
import { drawing } from '../support/drawings.js'
import { describeWith } from '../support/needs.js'
import { createSandbox, packageRoot, testData } from '../support/sandbox.js'
import { expectSameShape, expectValidGlb } from './inflate-support.js'

const MODEL = ['--model', 'builtin/inflate']

describe('modly make --model builtin/inflate', () => {
  it('turns the example into a closed, textured mesh of 2,000 triangles, with Modly down', async () => {
    const sandbox = await createSandbox()
    await sandbox.data([
      'make',
      join(packageRoot, 'examples', 'robot.png'),
      ...MODEL,
      '--faces',
      '2000',
      '--preview',
    ])

    expect(await readdir(sandbox.cwd)).to.have.members(['.modly-made', 'robot.glb', 'robot.preview.png'])
    await expectValidGlb(await readFile(join(sandbox.cwd, 'robot.glb')))
    const mesh = await sandbox.data(['mesh', 'inspect', 'robot.glb'])
    expect(mesh).to.include({ watertight: true, components: 1, textures: 1 })
    expect(mesh.triangles).to.be.within(1900, 2000)
    expect(mesh.bounds.size[1]).to.be.closeTo(1, 0.01)
  })

  it('says what to do about a picture with no subject, and writes nothing', async () => {
    const sandbox = await createSandbox()
    await sandbox.write('blank.png', await drawing('', { background: '#fff' }).png().toBuffer())
    const { ok, error } = await sandbox.json(['make', 'blank.png', ...MODEL])

    expect(ok).to.equal(false)
    expect(error.message).to.include('no subject')
    expect(error.hint).to.include('plain background')
    expect(await readdir(sandbox.cwd)).to.deep.equal(['blank.png'])
  })

  describeWith('data')('on one figure saved in many ways', () => {
    const folder = testData('images')

    it('gives the same closed mesh for all 13', async () => {
      const sandbox = await createSandbox()
      const images = (await readdir(folder)).filter((name) => !name.startsWith('bad-'))
      const { results } = await sandbox.data([
        'make',
        ...images.map((name) => join(folder, name)),
        ...MODEL,
        '--param',
        'resolution=64',
      ])
      expect(results).to.have.length(13)

      let first
      for (const { input, out } of results) {
        await expectValidGlb(await readFile(out))
        const mesh = await inspectMesh({}, { file: out })
        expect(mesh, basename(input)).to.include({ watertight: true, components: 1 })
        expectSameShape(mesh, (first ??= mesh), basename(input))
      }
    })

    for (const [name, cause] of [
      ['bad-cut-short.png', 'cut short'],
      ['bad-empty.png', 'is empty'],
      ['bad-web-page.png', 'a web page'],
    ]) {
      it(`refuses ${name} by its cause`, async () => {
        const sandbox = await createSandbox()
        const { code, error } = await sandbox.json(['make', join(folder, name), ...MODEL])
        expect(code).to.equal(7)
        expect(error.message).to.include(cause)
        expect(await readdir(sandbox.cwd)).to.deep.equal([])
      })
    }
  })
})
