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

const SOFT = 'fill="#000" opacity="0.4" filter="url(#blur)"'
const SHADOWS = {
  'a soft shadow': { shadow: SOFT },
  'a soft shadow under a grey object': { shadow: SOFT, fill: '#555' },
  'a soft shadow on a coloured floor': { shadow: SOFT, fill: '#fc3', background: '#7ad' },
  'a drawn shadow': { shadow: 'fill="#ddd"' },
}

/** A ball, over a flat ellipse that has the attributes `under`, if there are any. */
function ballOn(under, fill, background) {
  const blur = '<filter id="blur" y="-1" height="3"><feGaussianBlur stdDeviation="8"/></filter>'
  const floor = under && `<ellipse cx="200" cy="300" rx="160" ry="28" ${under}/>`
  const shapes = `${blur}${floor}<circle cx="200" cy="180" r="120" fill="${fill}"/>`
  return drawing(shapes, { width: 400, background }).jpeg({ quality: 90 })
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
    const rounded = (colour) => String(colour.map((value) => Math.round(value / 15) * 15))
    const seen = async (wanted) => [...new Set((await coloursAt(part, wanted)).map(rounded))]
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

  for (const [name, { shadow, fill = '#c33', background = '#fff' }] of Object.entries(SHADOWS)) {
    it(`leaves out ${name}`, async () => {
      const ball = (under) => ballOn(under, fill, background)
      const solid = await inflate(sandbox, ball(shadow))
      expectSameShape(solid, await inflate(sandbox, ball('')))
      expect(solid.warnings).to.deep.equal([])
    })
  }

  it('keeps a grey or a coloured stand, until the tolerance is raised', async () => {
    const widthOf = async (fill, params) =>
      (await inflate(sandbox, ballOn(`fill="${fill}"`, '#c33', '#fff'), params)).bounds.size[0]
    expect(await widthOf('#999')).to.be.above(1.1)
    expect(await widthOf('#fec')).to.be.above(1.1)
    expect(await widthOf('#999', { tolerance: 0.5 })).to.be.closeTo(1, 0.02)
  })

  it('warns of a sky that brightens, though most of the border is one colour', async () => {
    const sky =
      '<radialGradient id="g" cy="0.8" r="0.6"><stop stop-color="#79b"/><stop offset="1" stop-color="#124"/></radialGradient><rect width="200" height="200" fill="url(#g)"/><rect x="95" y="60" width="10" height="130" fill="#fff"/>'
    const { warnings } = await inflate(sandbox, drawing(sky).jpeg())
    expect(warnings.map(({ code }) => code)).to.deep.equal(['BUSY_BACKGROUND'])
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
