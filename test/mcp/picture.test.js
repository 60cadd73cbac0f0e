import { randomBytes } from 'node:crypto'

import { expect } from 'chai'
import sharp from 'sharp'

import { pictureContent } from '../../dist/mcp/picture.js'
import { picture } from '../support/probe.js'
import { createSandbox } from '../support/sandbox.js'

describe("a result's picture", () => {
  it('stays under 1 MB, even if it is noise', async () => {
    const raw = { width: 1600, height: 1200, channels: 3 }
    const noise = await sharp(randomBytes(1600 * 1200 * 3), { raw })
      .png()
      .toBuffer()
    const { mimeType, data } = await pictureContent(await (await createSandbox()).write('noise.png', noise))
    expect(data.length).to.be.within(100_000, 900_000)
    const { format, width, height } = await sharp(Buffer.from(data, 'base64')).metadata()
    expect(mimeType).to.equal(`image/${format}`)
    expect(width / height).to.be.closeTo(4 / 3, 0.01)
  })

  it('is sent as it is when it is small, and left out when it is gone', async () => {
    const path = await (await createSandbox()).write('a.png', picture(7))
    expect((await pictureContent(path)).data).to.equal(Buffer.from(picture(7)).toString('base64'))
    expect(await pictureContent(`${path}.gone`)).to.equal(undefined)
  })
})
