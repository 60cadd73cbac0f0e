import { truncate } from 'node:fs/promises'
import { join } from 'node:path'

import { expect } from 'chai'

import { readImage } from '../../dist/core/geometry/pictures/read-image.js'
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
      expect(await read(bytes)).to.deep.equal({ bytes, mimeType, extension, width: 200, height: 300 })

      for (const length of [14, 30, bytes.length >> 1, bytes.length - 20]) {
        const error = await refusalOf(bytes.subarray(0, length))
        expect(error.code, `${length} bytes`).to.equal('VALIDATION_ERROR')
        expect(error.message).to.include('cut short')
      }
    })
  }

  it('accepts a JPEG with more after its end, as a motion photo has', async () => {
    const photo = Buffer.concat([await figure('#fff').jpeg().toBuffer(), Buffer.from('a video')])
    expect(await read(photo)).to.include({ width: 200 })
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
    ['\0\0\0\x18ftypheic\0\0\0\0', 'not_an_image', 'a HEIC photo'],
    ['version https://git-lfs.github.com/spec/v1', 'not_an_image', 'Git LFS'],
    [Buffer.from(`\x89PNG${'junk'.repeat(20)}`, 'latin1'), 'damaged_image', 'a damaged PNG'],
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
    const png = await figure().png().toBuffer()
    png.writeUInt32BE(15_000, 16)
    png.writeUInt32BE(10_000, 20)
    expect(await read(png)).to.include({ width: 15_000, height: 10_000 })

    png.writeUInt32BE(10_001, 20)
    const error = await refusalOf(png.subarray(0, 33))
    expect(error.details).to.include({ reason: 'too_many_pixels', limit: 150_000_000 })
    expect(error.message).to.include('150 megapixels')
  })

  it('judges a large file by its start, and reads on where the header comes later', async () => {
    const padding = Buffer.alloc(2 ** 21)
    const png = await figure().png().toBuffer()
    png.writeUInt32BE(2 ** 20, 16)
    expect((await refusalOf(Buffer.concat([png, padding]))).details.reason).to.equal('too_many_pixels')

    const jpeg = await figure('#fff').jpeg().toBuffer()
    const comment = Buffer.alloc(2 + 0xffff, Buffer.from([0xff, 0xfe, 0xff, 0xff]))
    const late = Buffer.concat([jpeg.subarray(0, 2), ...Array(20).fill(comment), jpeg.subarray(2)])
    expect((await read(late)).width).to.equal((await read(jpeg)).width)
  })

  it('refuses more than 100 MB', async () => {
    const path = await sandbox.write('vast.png', await figure().png().toBuffer())
    await truncate(path, 100 * 2 ** 20 + 1)
    expect((await failureOf(readImage(path, 'image'))).message).to.include('limit of 100 MB')
  })
})
