import { readFile } from 'node:fs/promises'

import { ifPresent } from '../core/base/system/files.js'

/** Claude Desktop drops a result of over 1 MB. This leaves room for base64's extra third, and for the text. */
const MOST_BYTES = 600_000
/** Models scale a larger picture down to this. */
const LONGEST_SIDE = 1568

async function asSmallJpeg(picture: Buffer): Promise<Buffer> {
  const { default: sharp } = await import('sharp')
  for (let side = LONGEST_SIDE; ; side = Math.round(side * 0.7)) {
    const jpeg = await sharp(picture)
      .resize(side, side, { fit: 'inside', withoutEnlargement: true })
      .flatten({ background: 'white' })
      .jpeg({ quality: 85 })
      .toBuffer()
    if (jpeg.length <= MOST_BYTES) return jpeg
  }
}

/** A picture as part of a result. There may be none: a make can be waited for long after its preview was deleted. */
export async function pictureContent(path: string) {
  const picture = await ifPresent(readFile(path))
  if (!picture) return undefined
  const isSentAsItIs = /\.png$/i.test(path) && picture.length <= MOST_BYTES
  return {
    type: 'image' as const,
    mimeType: isSentAsItIs ? 'image/png' : 'image/jpeg',
    data: (isSentAsItIs ? picture : await asSmallJpeg(picture)).toString('base64'),
  }
}
