import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, readFile, writeFile } from 'node:fs/promises'
import { join, parse, resolve } from 'node:path'

import { withTag, tagOfPicture } from '../probe.js'
import { refusal, reply, requireFields } from './replies.js'

const OPERATION = 'remove_background'
const DOWNLOAD_BYTES = 250_000_000

/** In place of Modly's network, it takes the middle half of the picture for the subject. */
async function cutOut(bytes) {
  const { default: sharp } = await import('sharp')
  const { data, info } = await sharp(bytes).ensureAlpha().raw().toBuffer({ resolveWithObject: true })
  const isOutside = (at, size) => Math.abs(at + 0.5 - size / 2) > size / 4
  for (let pixel = 0; pixel < info.width * info.height; pixel++) {
    if (isOutside(pixel % info.width, info.width) || isOutside(Math.floor(pixel / info.width), info.height))
      data[pixel * 4 + 3] = 0
  }
  return withTag(await sharp(data, { raw: info }).png().toBuffer(), tagOfPicture(bytes))
}

async function* preparation(world) {
  const event = (data) => `data: ${JSON.stringify(data)}\n\n`
  if (!world.isCutoutReady) {
    yield event({ percent: 0, status: 'Starting…' })
    yield event({ percent: 50, status: 'Downloading model…', step: 'model' })
    await world.gate.pass()
    world.isCutoutReady = true
  }
  yield event({ percent: 100, status: 'done' })
}

export function imageRoutes({ world }) {
  const { workspaceDir } = world
  const missing = () => (world.isCutoutReady ? [] : ['runtime', 'model'])
  const known = (serve) => (request, name) =>
    name === OPERATION ? serve(request) : refusal(404, `Unknown image operation: ${name}`)

  return {
    'GET /image/ops': () => ({ ops: [{ id: OPERATION }] }),

    'GET /image/op/{op_name}/status': known(() => ({
      ready: Boolean(world.isCutoutReady),
      missing: missing(),
      download_bytes: world.isCutoutReady ? null : DOWNLOAD_BYTES,
      preparing: false,
    })),

    'POST /image/op/{op_name}/prepare': known(() => reply(200, preparation(world), 'text/event-stream')),

    'POST /image/op/{op_name}': known(async ({ json }) => {
      requireFields('body', json, 'path')
      const file = resolve(workspaceDir, json.path)
      if (!/\.(png|jpe?g|webp)$/i.test(file)) return refusal(400, 'Unsupported image type')
      if (!existsSync(file)) return refusal(404, `File not found: ${json.path}`)
      if (!world.isCutoutReady) return refusal(409, { code: 'not_ready', missing: missing() })
      const name = `Images/${parse(file).name}_${randomBytes(4).toString('hex')}.png`
      await mkdir(join(workspaceDir, 'Images'), { recursive: true })
      await writeFile(join(workspaceDir, name), await cutOut(await readFile(file)))
      return { path: join(workspaceDir, name), mask_path: null, url: `/workspace/${name}` }
    }),
  }
}
