import { execFileSync, spawnSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { NodeIO } from '@gltf-transform/core'
import { expect } from 'chai'

import { describeWith } from '../support/needs.js'
import { testData } from '../support/sandbox.js'
import { inflate } from './inflate-support.js'
import { measureFile, meshSandbox } from './support.js'

const finishing = (name) => join(testData('finishing'), name)
const hasSlicer = () => !spawnSync('prusa-slicer', ['--help']).error

function surfacesIn(folder) {
  const expected = Object.entries(JSON.parse(readFileSync(join(folder, 'expected.json'))))
  return expected.filter(([, { triangles }]) => triangles > 0).map(([name]) => [name, join(folder, name)])
}

describeWith('data')('finishing meshes from other programs', () => {
  let sandbox
  beforeEach(async () => (sandbox = await meshSandbox()))

  for (const [name, file] of ['finishing', 'meshes'].flatMap((one) =>
    testData(one) ? surfacesIn(testData(one)) : [],
  )) {
    it(`makes valid GLBs of ${name}, and solids that PrusaSlicer calls manifold`, async function () {
      this.timeout(180_000)
      for (const changes of [{}, { faces: 200, height: 2, up: 'z' }, { printable: true }])
        await sandbox.convert(file, 'out.glb', changes)
      if (!hasSlicer()) this.skip()
      for (const to of ['out.stl', 'out.3mf']) {
        const { out, printable, codes } = await sandbox.convert(file, to, { printable: true })
        const info = execFileSync('prusa-slicer', ['--info', out], { encoding: 'utf8', env: sandbox.env })
        expect(info.match(/manifold = \w+|facets_reversed|edges_fixed/g), to).to.deep.equal([
          'manifold = yes',
        ])
        expect(codes).not.to.include('SHAPE_DAMAGED')
        if (!printable.steps.includes('thickened')) expect(printable.movedPercent).to.be.at.most(0.5)
      }
    })
  }

  for (const name of ['Fox.glb', 'fox-ktx2.glb', 'alien.glb', 'gltf_extras.glb']) {
    it(`keeps the structure of ${name} when simplifying`, async () => {
      async function structureOf(path) {
        const { asset, nodes, skins, animations, images, extensionsUsed } = (
          await new NodeIO().readAsJSON(path)
        ).json
        return {
          copyright: asset.copyright,
          nodes: nodes.map(({ name, extras, children }) => [name, extras, children?.length]),
          counts: [skins?.length, animations?.length],
          images: images?.map(({ mimeType }) => mimeType),
          extensionsUsed,
        }
      }
      const { out } = await sandbox.convert(finishing(name), 'out.glb', { faces: 250 })
      expect(await structureOf(out)).to.deep.equal(await structureOf(finishing(name)))
    })
  }

  for (const name of ['bike.ply', 'trellis-lattice.glb']) {
    it(`gains no parts when ${name} is simplified too far, and warns`, async () => {
      const { facts, codes } = await sandbox.convert(finishing(name), 'out.glb', { faces: 1000 })
      expect(facts.components).to.be.at.most((await measureFile(finishing(name))).components)
      expect(facts.triangles).to.be.within(900, 1000)
      expect(codes).to.include('SHAPE_DAMAGED')
    })
  }

  it('knows a Gaussian splat', async () => {
    const error = await sandbox.refusal('a.ply', await readFile(finishing('splat.ply')))
    expect(error.message).to.include('Gaussian splat of 9 points')
  })

  it('warns of the sky behind a rocket', async () => {
    const { warnings } = await inflate(sandbox, await readFile(finishing('rocket.jpg')))
    expect(warnings.map(({ code }) => code)).to.deep.equal(['BUSY_BACKGROUND'])
  })
})
