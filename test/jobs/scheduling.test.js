import { readFile } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { describeTimeLeft } from '../../dist/core/steps/progress.js'
import { setUpKit } from '../support/kit.js'
import { picture } from '../support/probe.js'

describe('a batch with several models', () => {
  it('takes the first input all the way, and then loads each model once more', async () => {
    const { user, modly, tagIn } = await setUpKit()
    const tags = Array.from({ length: 8 }, (_, index) => index + 11)
    for (const tag of tags) await user.write(`in/${tag}.png`, picture(tag))
    const chain = ['--model', 'kit/shape', '--then', 'kit/texture']
    const { code, stderr } = await user.run(['make', 'in', ...chain, '--out-dir', 'out'])
    expect(code, stderr).to.equal(0)
    expect(modly.loads).to.deep.equal(['kit/shape', 'kit/texture', 'kit/shape', 'kit/texture'])
    expect(modly.generations.filter(({ overlapped }) => overlapped)).to.be.empty
    for (const tag of tags) expect(await tagIn(`out/${tag}.glb`)).to.equal(tag)
    expect(stderr).to.match(/\[\d\/8] \d+\.png, stage 2\/2, kit\/texture: .*\(about \d+ (s|min) left\)/)
  })

  it('tells the time left coarsely', () => {
    expect([2000, 44_000, 150_000, 7_500_000].map(describeTimeLeft)).to.deep.equal(
      ['10 s', '40 s', '3 min', '2 h 5 min'].map((time) => `about ${time} left`),
    )
  })
})

describe('make --gallery', () => {
  it('shows each input with its preview, facts and links, or its error, and names stay text', async () => {
    const { user } = await setUpKit()
    const args = ['make', '--prompt', '<script>alert(1)</script> & #1', '--model', 'kit/dream', '--gallery']
    const { gallery } = await user.data([...args, '--out-dir', 'words'])
    const words = await readFile(gallery, 'utf8')
    expect(words).to.contain('&#60;script&#62;alert(1)').and.not.contain('<script')

    await user.write('in/a #1 & 50%.png', picture(1))
    await user.write('in/bad.png', 'not a picture')
    const batch = ['make', 'in', '--model', 'kit/shape', '--gallery', '--out-dir', 'out']
    expect((await user.json(batch)).code).to.equal(1)
    // The second time everything good is skipped, and the page must be as full.
    await user.json(batch)
    const page = await readFile(join(user.cwd, 'out', 'index.html'), 'utf8')
    const name = 'a%20%231%20%26%2050%25'
    for (const part of [`src="../in/${name}.png"`, `src="${name}.preview.png"`, `href="${name}.glb"`])
      expect(page).to.contain(part)
    expect(page)
      .to.contain('320 triangles')
      .and.contain('1 of 2 made, 1 failed')
      .and.match(/class="error">.*bad\.png/)
  })

  it("leaves an index.html that is the user's, before anything runs", async () => {
    const { user, refusal, read, modly } = await setUpKit()
    await user.write('index.html', 'mine')
    expect((await refusal('1.png', '--gallery')).details.reason).to.equal('output_exists')
    expect(String(await read('index.html'))).to.equal('mine')
    expect(modly.generations).to.be.empty
  })
})
