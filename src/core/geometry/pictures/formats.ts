export interface ImageFormat {
  name: string
  mimeType: string
  /** The usual ones, without the dot. The first is the one that we use. */
  extensions: [string, ...string[]]
  signature: RegExp
  /** The last bytes of a whole file. One that has them need not be decoded to check it. */
  ending?: Buffer
}

/* eslint-disable no-control-regex -- signatures are binary. */
// prettier-ignore
export const IMAGE_FORMATS: ImageFormat[] = [
  { name: 'PNG', mimeType: 'image/png', extensions: ['png'], signature: /^\x89PNG/, ending: Buffer.from('IEND\xaeB`\x82', 'latin1') },
  { name: 'JPEG', mimeType: 'image/jpeg', extensions: ['jpg', 'jpeg', 'jfif', 'jpe'], signature: /^\xff\xd8\xff/, ending: Buffer.from([0xff, 0xd9]) },
  { name: 'WebP', mimeType: 'image/webp', extensions: ['webp'], signature: /^RIFF.{4}WEBP/s },
  { name: 'GIF', mimeType: 'image/gif', extensions: ['gif'], signature: /^GIF8[79]a/ },
  { name: 'TIFF', mimeType: 'image/tiff', extensions: ['tiff', 'tif'], signature: /^(II[*+]\x00|MM\x00[*+])/ },
  { name: 'AVIF', mimeType: 'image/avif', extensions: ['avif'], signature: /^.{4}ftypavi[fs]/s },
  { name: 'HEIC', mimeType: 'image/heic', extensions: ['heic', 'heif'], signature: /^.{4}ftyp(hei[cx]|hev[cx]|m[is]f1)/s },
]

const SAVE_AS_PNG = 'Save it as PNG or JPEG, then use that file.'

/** Files that people take for a usable picture. */
// prettier-ignore
const LOOKALIKES: [signature: RegExp, what: string, hint: string][] = [
  [/^BM.{4}\x00{4}/s, 'a BMP picture', SAVE_AS_PNG],
  [/^8BPS/, 'a Photoshop document', SAVE_AS_PNG],
  [/^%PDF/, 'a PDF document', SAVE_AS_PNG],
  [/<(!doctype html|html|head|body)[\s>]/i, 'a web page', 'Download the picture itself, not the page that shows it.'],
  [/<svg[\s>]/, 'an SVG drawing', SAVE_AS_PNG],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer', 'Run `git lfs pull` to fetch the picture.'],
  [/^(.*[,;\t])?"?(input|prompt)"?[,;\t\r\n]/i, 'a sheet of jobs', 'Give it to `modly make` with --sheet.'],
  [/^glTF/, 'a 3D mesh', 'For a mesh, see `modly mesh --help`.'],
]
/* eslint-enable no-control-regex */

const opening = (bytes: Buffer) => bytes.toString('latin1', 0, 512)

/** The format that a file's first bytes announce, whatever its name. */
export function imageFormatOf(bytes: Buffer): ImageFormat | undefined {
  const start = opening(bytes)
  return IMAGE_FORMATS.find(({ signature }) => signature.test(start))
}

export function lookalikeOf(bytes: Buffer): { what: string; hint: string } | undefined {
  const start = opening(bytes)
  const found = LOOKALIKES.find(([signature]) => signature.test(start))
  return found && { what: found[1], hint: found[2] }
}
