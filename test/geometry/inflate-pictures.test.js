import { expect } from 'chai'
import sharp from 'sharp'

import { drawing, failureOf, figure, pixelsOf } from '../support/drawings.js'
import { createSandbox } from '../support/sandbox.js'
import { expectSameShape, inflate } from './inflate-support.js'

const reopened = async (image) => sharp(await image.png().toBuffer())
const GRADIENT =
  '<linearGradient id="g" y2="1"><stop stop-color="#fff"/><stop offset="1" stop-color="#789"/></linearGradient><rect width="200" height="300" fill="url(#g)"/>'

const SAVED_AS = {
  'a JPEG on white': () => figure('#fff').jpeg({ quality: 60 }),
  'a JPEG with an EXIF turn': async () =>
    (await reopened(figure('#fff'))).rotate(-90).withMetadata({ orientation: 6 }).jpeg(),
  'a CMYK JPEG': () => figure('#fff').toColourspace('cmyk').jpeg(),
  'a 16-bit PNG with alpha': () => figure().toColourspace('rgb16').png(),
  'a 16-bit grey PNG': () => figure('#fff').toColourspace('grey16').png(),
  'a grey PNG with alpha': () => figure().toColourspace('b-w').png(),
  'a palette PNG': () => figure().png({ palette: true }),
  'a PNG on black whose alpha is all opaque': async () =>
    (await reopened(figure('#000'))).ensureAlpha().png(),
  'a see-through PNG': async () => (await reopened(figure())).linear([1, 1, 1, 0.3], [0, 0, 0, 0]).png(),
  'a PNG on a gradient': async () =>
    drawing(GRADIENT, { height: 300 })
      .composite([{ input: await figure().png().toBuffer() }])
      .png(),
  'a GIF': () => figure().gif(),
  'a picture larger than the working size': async () => (await reopened(figure('#fff'))).resize(1100).jpeg(),
}

/** The colour of the texture at each vertex that `wanted` picks by its position. */
async function coloursAt({ positions, uvs, material }, wanted) {
  const texture = await pixelsOf(material.textures.baseColor.image.bytes)
  return Array.from({ length: uvs.length / 2 }, (_, vertex) => vertex)
    .filter((vertex) => wanted(...positions.subarray(vertex * 3, vertex * 3 + 3)))
    .map((vertex) => texture.at(uvs[vertex * 2] * texture.width, uvs[vertex * 2 + 1] * texture.height))
}

describe('the pictures that can be inflated', () => {
  let sandbox, original
  beforeEach(async () => (sandbox = await createSandbox()))

  for (const [name, save] of Object.entries(SAVED_AS)) {
    it(`gives the same solid for ${name}`, async () => {
      const solid = await inflate(sandbox, await save())
      original ??= await inflate(sandbox, figure().png())
      expectSameShape(solid, original)
      expect(solid.warnings).to.deep.equal([])
    })
  }

  it('shows the picture unmirrored from +Z', async () => {
    const flag =
      '<path d="M20 20h80v80H20z" fill="#f00"/><path d="M100 20h80v80h-80z" fill="#0f0"/><path d="M20 100h160v80H20z" fill="#00f"/>'
    const { part } = await inflate(sandbox, drawing(flag).png())
    const seen = async (wanted) => [...new Set((await coloursAt(part, wanted)).map(String))]
    expect(await seen((x, y, z) => z > 0 && x < -0.1 && y > 0.1)).to.deep.equal(['255,0,0'])
    expect(await seen((x, y, z) => z > 0 && x > 0.1 && y > 0.1)).to.deep.equal(['0,255,0'])
    expect(await seen((x, y) => y < -0.1)).to.deep.equal(['0,0,255'])
  })

  for (const background of [undefined, '#0f0']) {
    it(`leaves no fringe of ${background ?? 'transparent black'} along the rim`, async () => {
      const { part } = await inflate(sandbox, figure(background).png())
      const rim = await coloursAt(part, (x, y, z) => Math.abs(z) < 0.05)
      expect([...new Set(rim.map(String))]).to.deep.equal(['200,60,30'])
    })
  }

  it('drops a pale shadow when the tolerance is raised', async () => {
    const shapes = '<circle cx="100" cy="80" r="60"/><ellipse cx="100" cy="170" rx="60" ry="15" fill="#ddd"/>'
    const picture = await drawing(shapes, { background: '#fff' }).png().toBuffer()
    expect((await inflate(sandbox, picture)).components).to.equal(2)
    expect((await inflate(sandbox, picture, { tolerance: 0.2 })).components).to.equal(1)
  })

  it('warns of a background that is not plain', async () => {
    const stripes = Array.from(
      { length: 10 },
      (_, i) => `<rect y="${i * 20}" width="200" height="20" fill="hsl(${i * 108},80%,50%)"/>`,
    )
    const { warnings } = await inflate(sandbox, drawing(stripes.join('')).png())
    expect(warnings.map(({ code }) => code)).to.deep.equal(['BUSY_BACKGROUND'])
  })

  for (const [name, picture] of Object.entries({
    'one colour': () => drawing('', { background: '#c00' }),
    'nothing but transparency': () => drawing(''),
    'one pixel': () => drawing('', { width: 1, background: '#c00' }),
    'one speck': () => drawing('<rect x="9" y="9" width="1" height="1"/>', { background: '#fff' }),
  })) {
    it(`finds no subject in a picture of ${name}`, async () => {
      const error = await failureOf(inflate(sandbox, picture().png()))
      expect(error.details).to.include({ field: 'image', reason: 'no_subject' })
    })
  }

  it('names damage that only decoding finds', async () => {
    const png = await figure().png().toBuffer()
    const error = await failureOf(inflate(sandbox, png.fill(7, png.length >> 1, png.length - 100)))
    expect(error.details.reason).to.equal('damaged_image')
  })
})
