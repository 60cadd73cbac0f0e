// The test model. test/fixtures/extensions/probe is the same model for a real Modly.
import { execFile } from 'node:child_process'
import { existsSync } from 'node:fs'
import { readFileSync } from 'node:fs'
import { cp } from 'node:fs/promises'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { deflateSync, gzipSync } from 'node:zlib'

export { sphereGlb } from './probe-sphere.js'

export const PYTHON = process.platform === 'win32' ? 'python' : 'python3'
export const probeDir = fileURLToPath(new URL('../fixtures/extensions/probe', import.meta.url))
export const probeManifest = JSON.parse(readFileSync(join(probeDir, 'manifest.json'), 'utf8'))

/** The box of a GLB's first primitive, from its JSON chunk. */
function boxOf(glbBytes) {
  const glb = Buffer.from(glbBytes)
  const { meshes, accessors } = JSON.parse(glb.toString('utf8', 20, 20 + glb.readUInt32LE(12)))
  return accessors[meshes[0].primitives[0].attributes.POSITION]
}

/** Which run made this GLB: its `tag` param, or else the seed of its picture. It survives simplifying. */
export function tagOf(glbBytes) {
  const { min, max } = boxOf(glbBytes)
  return Math.round((min[0] + max[0]) / 2) + 0 // Adding zero turns -0 into 0.
}

/** `probe/refine` keeps its input's tag and doubles the radius. */
export function isRefined(glbBytes) {
  const { min, max } = boxOf(glbBytes)
  return max[1] - min[1] > 3
}

export function tagOfPicture(image) {
  return Number(/probe-tag\0(\d+);/.exec(image.toString('latin1'))?.[1] ?? 0)
}

/** zlib's own crc32 needs Node 20.15. A gzip stream ends with the same sum, and then a length. */
function crc32(bytes) {
  const zipped = gzipSync(bytes, { level: 0 })
  return zipped.readUInt32LE(zipped.length - 8)
}

function pngChunk(type, data) {
  const chunk = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)])
  chunk.writeUInt32BE(data.length)
  chunk.writeUInt32BE(crc32(chunk.subarray(4, -4)), chunk.length - 4)
  return chunk
}

const tagChunk = (tag) => pngChunk('tEXt', Buffer.from(`probe-tag\0${tag};`))

/** Gives any PNG a tag, in a chunk after its header. */
export const withTag = (png, tag) => Buffer.concat([png.subarray(0, 33), tagChunk(tag), png.subarray(33)])

const [WIDTH, HEIGHT] = [48, 64]

/** A small PNG of an oval on a clear ground. Each whole number gives another, and becomes the mesh's tag. */
export function picture(seed = 0) {
  const stride = 1 + WIDTH * 4
  const rows = Buffer.alloc(stride * HEIGHT)
  const colour = [40 + ((seed * 67) % 180), 40 + ((seed * 131) % 180), 160, 255]
  for (let y = 0; y < HEIGHT; y++) {
    for (let x = 0; x < WIDTH; x++) {
      const distance = Math.hypot((x - WIDTH / 2) / (14 + (seed % 7)), (y - HEIGHT / 2) / 26)
      if (distance < 1) rows.set(colour, y * stride + 1 + x * 4)
    }
  }
  return Buffer.concat([
    Buffer.from('89504e470d0a1a0a', 'hex'),
    pngChunk('IHDR', Buffer.from([0, 0, 0, WIDTH, 0, 0, 0, HEIGHT, 8, 6, 0, 0, 0])),
    tagChunk(seed),
    pngChunk('IDAT', deflateSync(rows)),
    pngChunk('IEND', Buffer.alloc(0)),
  ])
}

/** A venv without pip. The Python that runs under Wine has no launcher to put in it, and a copy of itself serves. */
export async function makeVenv(folder) {
  const run = promisify(execFile)
  await run(PYTHON, ['-m', 'venv', '--without-pip', folder])
  const launcher = join(folder, 'Scripts', 'python.exe')
  if (process.platform !== 'win32' || existsSync(launcher)) return
  const { stdout } = await run(PYTHON, ['-c', 'import sys; print(sys.executable)'])
  await cp(stdout.trim(), launcher)
}

/** Copies the probe in and gives its folder. With a venv of its own, Modly runs it in a worker process. */
export async function installProbe(extensionsDir) {
  const folder = join(extensionsDir, 'probe')
  await cp(probeDir, folder, { recursive: true })
  await makeVenv(join(folder, 'venv'))
  return folder
}
