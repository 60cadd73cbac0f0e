import { readFile, truncate } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'
import sharp from 'sharp'

import { openPicture, readCleanPicture, readImage } from '../../dist/core/geometry/pictures/read-image.js'
import { failureOf, figure } from '../support/drawings.js'
import { createSandbox } from '../support/sandbox.js'

const ENCODINGS = {
  PNG: ['image/png', 'png', () => figure().png()],
  JPEG: ['image/jpeg', 'jpg', () => figure('#fff').jpeg()],
  'progressive JPEG': ['image/jpeg', 'jpg', () => figure('#fff').jpeg({ progressive: true })],
  'lossy WebP': ['image/webp', 'webp', () => figure('#fff').webp()],
  'lossless WebP': ['image/webp', 'webp', () => figure().webp({ lossless: true })],
  'WebP with alpha': ['image/webp', 'webp', () => figure().webp()],
  GIF: ['image/gif', 'gif', () => figure().gif()],
  TIFF: ['image/tiff', 'tiff', () => figure().tiff({ compression: 'lzw' })],
  AVIF: ['image/avif', 'avif', () => figure().avif({ effort: 0 })],
}

describe('reading a picture', () => {
  let sandbox
  beforeEach(async () => (sandbox = await createSandbox()))

  const read = async (bytes) => readImage(await sandbox.write('picture.txt', bytes), 'image')
  const refusalOf = (bytes) => failureOf(read(bytes))

  for (const [name, [mimeType, extension, encode]] of Object.entries(ENCODINGS)) {
    it(`knows a ${name} by content, and refuses it cut short`, async () => {
      const bytes = await encode().toBuffer()
      expect(await read(bytes)).to.deep.equal({ bytes, mimeType, extension })

      for (const length of [14, 30, bytes.length >> 1, bytes.length - 20]) {
        const error = await refusalOf(bytes.subarray(0, length))
        expect(error.code, `${length} bytes`).to.equal('VALIDATION_ERROR')
        expect(error.message).to.include('cut short')
      }
    })
  }

  it('accepts a JPEG with more after its end, as a motion photo has', async () => {
    const photo = Buffer.concat([await figure('#fff').jpeg().toBuffer(), Buffer.from('a video')])
    expect((await read(photo)).bytes).to.deep.equal(photo)
  })

  it("does not take a thumbnail's end for the JPEG's own", async () => {
    const jpeg = await figure('#fff').jpeg().toBuffer()
    const thumbnail = Buffer.from([0xff, 0xe1, 0, 6, 0xff, 0xd8, 0xff, 0xd9])
    const photo = Buffer.concat([jpeg.subarray(0, 2), thumbnail, jpeg.subarray(2, -100)])
    expect((await refusalOf(photo)).details.reason).to.equal('truncated_image')
  })

  for (const [bytes, reason, words] of [
    ['', 'empty_file', 'is empty'],
    ['hello', 'not_an_image', 'is not an image'],
    ['\n<!DOCTYPE html><html><svg></svg>', 'not_an_image', 'a web page'],
    ['<?xml version="1.0"?><svg width="1"/>', 'not_an_image', 'an SVG drawing'],
    ['\0\0\0\x18ftypheic\0\0\0\0', 'damaged_image', 'a damaged HEIC'],
    ['version https://git-lfs.github.com/spec/v1', 'not_an_image', 'Git LFS'],
    [Buffer.from(`\x89PNG${'junk'.repeat(20)}`, 'latin1'), 'truncated_image', 'a damaged PNG'],
  ]) {
    it(`names the cause: ${words}`, async () => {
      const error = await refusalOf(bytes)
      expect(error.details).to.include({ field: 'image', reason })
      expect(error.message).to.include(words).and.include('picture.txt')
    })
  }

  it('refuses a missing file and a folder', async () => {
    const reasonFor = async (path) => (await failureOf(readImage(path, 'image'))).details.reason
    expect(await reasonFor(join(sandbox.cwd, 'none.png'))).to.equal('missing_file')
    expect(await reasonFor(sandbox.cwd)).to.equal('not_a_file')
  })

  it('refuses more than 150 megapixels from the header alone', async () => {
    const jpeg = await figure('#fff').jpeg().toBuffer()
    const frame = jpeg.indexOf(Buffer.from([0xff, 0xc0]))
    jpeg.writeUInt16BE(15_000, frame + 7)
    jpeg.writeUInt16BE(10_000, frame + 5)
    expect(await read(jpeg)).to.include({ extension: 'jpg' })

    jpeg.writeUInt16BE(10_001, frame + 5)
    const error = await refusalOf(jpeg)
    expect(error.details).to.include({ reason: 'too_many_pixels', limit: 150_000_000 })
    expect(error.message).to.include('150 megapixels')
  })

  it('refuses more than 100 MB', async () => {
    const path = await sandbox.write('vast.png', await figure().png().toBuffer())
    await truncate(path, 100 * 2 ** 20 + 1)
    expect((await failureOf(readImage(path, 'image'))).message).to.include('limit of 100 MB')
  })
})

describe('a picture for a node', () => {
  let sandbox
  beforeEach(async () => (sandbox = await createSandbox()))

  const clean = async (bytes) => readCleanPicture(await sandbox.write('picture', bytes), 'image')
  const plain = (background) => sharp({ create: { width: 30, height: 20, channels: 3, background } })
  const BROWN = [160, 80, 40]
  const brown = () => plain({ r: BROWN[0], g: BROWN[1], b: BROWN[2] })
  const CAMERA = { IFD0: { Make: 'TestCamera' }, IFD3: { GPSLatitudeRef: 'N' } }

  /** As Pillow sees it, which heeds no profile. */
  async function expectSeen(bytes, { size, first, within = 3 }) {
    const { format, space, depth, exif, icc, xmp, width, height } = await sharp(bytes).metadata()
    expect(format).to.be.oneOf(['png', 'jpeg'])
    expect([space, depth, exif, icc, xmp]).to.eql(['srgb', 'uchar', undefined, undefined, undefined])
    expect([width, height]).to.eql(size)
    const pixels = await sharp(bytes).raw().toBuffer()
    for (const [channel, value] of first.entries()) expect(pixels[channel]).to.be.closeTo(value, within)
  }

  for (const [name, encoder] of Object.entries({
    'a PNG with transparency': () => figure().png(),
    'a JPEG': () => brown().jpeg(),
    'an 8-bit grey PNG': () => brown().toColourspace('b-w').png(),
    'a PNG with an sRGB profile': () => brown().withIccProfile('srgb').png(),
  })) {
    it(`keeps the bytes of ${name}`, async () => {
      const bytes = await encoder().toBuffer()
      expect((await clean(bytes)).bytes.equals(bytes)).to.equal(true)
    })
  }

  for (const [name, [encoder, first = BROWN, within]] of Object.entries({
    'a JPEG with GPS data': [() => brown().withExif(CAMERA).jpeg()],
    'a PNG with GPS data': [() => brown().withExif(CAMERA).png()],
    'a JPEG with XMP': [() => brown().withXmp('<x:xmpmeta xmlns:x="adobe:ns:meta/"/>').jpeg()],
    'a 16-bit grey PNG': [() => plain('#808080').toColourspace('grey16').png(), [128, 128, 128]],
    'a 16-bit PNG with a profile': [() => brown().toColourspace('rgb16').withIccProfile('srgb').png()],
    'a Display P3 JPEG': [() => brown().withIccProfile('p3').jpeg()],
    'a CMYK JPEG with a profile': [
      () => brown().toColourspace('cmyk').withIccProfile('cmyk').jpeg(),
      BROWN,
      16,
    ],
    'an AVIF': [() => brown().avif({ effort: 0 })],
    'a WebP': [() => brown().webp({ lossless: true })],
    'a TIFF': [() => brown().tiff()],
  })) {
    it(`turns ${name} into plain sRGB of the same colour`, async () => {
      const { bytes } = await clean(await encoder().toBuffer())
      await expectSeen(bytes, { size: [30, 20], first, within })
    })
  }

  it('takes the inks of a CMYK JPEG without a profile as they are', async () => {
    const jpeg = await readFile(new URL('../fixtures/pictures/plain-inks.jpg', import.meta.url))
    await expectSeen((await clean(jpeg)).bytes, { size: [16, 8], first: BROWN })
  })

  it('keeps transparency', async () => {
    const { bytes } = await clean(await figure().webp().toBuffer())
    expect((await sharp(bytes).raw().toBuffer())[3]).to.equal(0)
  })

  it('stands a portrait photo up, with its left edge on top', async () => {
    const wide = await brown().extend({ left: 16, background: '#00f' }).png().toBuffer()
    const { bytes } = await clean(await sharp(wide).withMetadata({ orientation: 6 }).jpeg().toBuffer())
    await expectSeen(bytes, { size: [20, 46], first: [0, 0, 255], within: 6 })
  })

  // It is stored on its side, and its red is (200, 40, 40) in Display P3.
  const heic = () => readFile(new URL('../fixtures/pictures/portrait.heic', import.meta.url))

  it("reads an iPhone's HEIC, upright and in sRGB", async () => {
    await expectSeen((await clean(await heic())).bytes, { size: [64, 96], first: [218, 4, 27], within: 6 })
    const opened = await openPicture(await sandbox.write('photo.heic', await heic()), 'image')
    expect((await opened.raw().toBuffer({ resolveWithObject: true })).info).to.include({
      width: 64,
      channels: 3,
    })
  })

  it('refuses a HEIC that is cut short', async () => {
    const error = await failureOf(clean((await heic()).subarray(0, -60)))
    expect(error.message).to.include('damaged HEIC')
  })
})
