import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { eitherModly } from '../support/either-modly.js'
import { reload, userOf } from '../support/kit.js'
import { describeWith } from '../support/needs.js'
import { picture, probeDir, tagOf } from '../support/probe.js'

const MANIFEST = { id: 'sketch', generator_class: 'Sketch', nodes: [{ id: 'generate' }] }
/** The tag of its mesh is the sum of a module's number and a package's. */
const GENERATOR = `
import sys
from pathlib import Path
sys.path.insert(0, str(Path(__file__).resolve().parent))
import sketch_tens
from sketch_parts import ones

class Sketch(ProbeGenerator):
    def is_downloaded(self):
        return True

    def generate(self, image_bytes, params, progress_cb=None, cancel_event=None):
        return super().generate(image_bytes, {"tag": sketch_tens.VALUE + ones.VALUE})
`

describeWith('live', 'links')('a model without a venv, whose modules Modly keeps', () => {
  let modly, user
  const write = async (tens, ones) => {
    await user.write('sketch/sketch_tens.py', `VALUE = ${tens}`)
    await user.write('sketch/sketch_parts/ones.py', `VALUE = ${ones}`)
  }
  const install = (...flags) => user.data(['ext', 'install', 'sketch', '--allow-third-party', ...flags])
  const make = async () => {
    await user.data(['make', '1.png', '--model', 'sketch/generate', '--as-is', '--force'])
    return tagOf(await readFile(join(user.cwd, '1.glb')))
  }
  const generate = async () => modly.raw.tagAt((await modly.raw.generate({}, 'sketch/generate')).output_url)

  beforeEach(async () => {
    modly = await eitherModly()
    user = await userOf(modly)
    await user.write('1.png', picture(1))
    await user.write('sketch/manifest.json', JSON.stringify(MANIFEST))
    await user.write(
      'sketch/generator.py',
      (await readFile(join(probeDir, 'generator.py'), 'utf8')) + GENERATOR,
    )
    await write(10, 1)
  })
  afterEach(async () => {
    await user.data(['ext', 'remove', 'sketch', '--yes'])
  })

  it('runs each edit of a linked one, at the next make or after `ext reload`', async () => {
    await install('--link')
    expect(await make()).to.equal(11)
    await write(200, 20)
    expect(await make()).to.equal(220)

    await write(3000, 300)
    await reload(modly)
    expect(await generate(), "Modly's own reload").to.equal(220)
    const { result } = await user.data(['ext', 'reload'])
    expect([await generate(), result.errors]).to.eql([3300, {}])
  })

  it('runs the version that was installed or rolled back last', async () => {
    await install()
    await write(200, 20)
    await install()
    expect(await generate()).to.equal(220)
    await user.data(['ext', 'rollback', 'sketch'])
    expect(await generate()).to.equal(11)
  })
})
