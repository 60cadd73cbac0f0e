// Judges looks with three.js in Chromium, which share no code with the renderer that the product chooses by.
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'

import sharp from 'sharp'

const SIDE = 1024
const WINDOW = 8
/** Nothing listens there: the page's requests are answered from files. */
const ORIGIN = 'http://localhost'
const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
]
const here = (path) => fileURLToPath(new URL(path, import.meta.url))

function findProgram(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter)
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find((path) => existsSync(path))
}

/** Gives `{draw, close}`, or undefined without Chromium or three.js. */
export async function openJudge() {
  const executablePath = findProgram('chromium', 'chromium-browser', 'google-chrome')
  const three = here('../../node_modules/three')
  if (!executablePath || !existsSync(three)) return undefined
  const { chromium } = await import('playwright-core')
  const chromiumSandbox = process.getuid?.() !== 0
  const browser = await chromium.launch({ executablePath, chromiumSandbox, args: QUIET })
  const page = await browser.newPage()
  let shown
  await page.route(`${ORIGIN}/**`, (route) => {
    const { pathname } = new URL(route.request().url())
    const path = { '/': here('page.html'), '/mesh.glb': shown }[pathname]
    return route.fulfill({ path: path ?? join(three, pathname.replace('/three/', '')) })
  })
  await page.goto(ORIGIN)

  /** A GLB from six sides, as PNGs. `look` is a key of `LOOKS` in page.html. */
  async function draw(file, look = 'mended', side = SIDE) {
    shown = file
    const urls = await page.evaluate((request) => globalThis.draw(request), { url: '/mesh.glb', side, look })
    return urls.map((url) => Buffer.from(url.split(',')[1], 'base64'))
  }
  return { draw, close: () => browser.close() }
}

const luma = (png) => sharp(png).flatten({ background: '#fff' }).greyscale().raw().toBuffer()
const alpha = (png) => sharp(png).extractChannel('alpha').raw().toBuffer()

function windowSsim(one, other, first) {
  let [a, b, aa, bb, ab] = [0, 0, 0, 0, 0]
  for (let step = 0; step < WINDOW ** 2; step++) {
    const at = first + Math.floor(step / WINDOW) * SIDE + (step % WINDOW)
    a += one[at] / WINDOW ** 2
    b += other[at] / WINDOW ** 2
    aa += one[at] ** 2 / WINDOW ** 2
    bb += other[at] ** 2 / WINDOW ** 2
    ab += (one[at] * other[at]) / WINDOW ** 2
  }
  const [c1, c2] = [(0.01 * 255) ** 2, (0.03 * 255) ** 2]
  return (
    ((2 * a * b + c1) * (2 * (ab - a * b) + c2)) / ((a * a + b * b + c1) * (aa - a * a + bb - b * b + c2))
  )
}

/** The mean SSIM of two sets of views: of the `whole` pictures, and of the windows that lie on the `subject`. */
export async function ssim(originals, views) {
  const [whole, subject] = [[], []]
  for (const [side, original] of originals.entries()) {
    const [one, other, covered] = await Promise.all([luma(original), luma(views[side]), alpha(original)])
    for (let y = 0; y + WINDOW <= SIDE; y += WINDOW / 2) {
      for (let x = 0; x + WINDOW <= SIDE; x += WINDOW / 2) {
        whole.push(windowSsim(one, other, y * SIDE + x))
        if (covered[(y + WINDOW / 2) * SIDE + x + WINDOW / 2]) subject.push(whole.at(-1))
      }
    }
  }
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length
  return { whole: mean(whole), subject: mean(subject) }
}

/** The mean angle in degrees between two sets of views of normals, where both show the mesh. */
export async function shadingError(originals, views) {
  let [sum, pixels] = [0, 0]
  for (const [side, original] of originals.entries()) {
    const [one, other] = await Promise.all([original, views[side]].map((png) => sharp(png).raw().toBuffer()))
    for (let at = 0; at < one.length; at += 4) {
      if (one[at + 3] < 255 || other[at + 3] < 255) continue
      const [a, b] = [one, other].map((rgba) => [0, 1, 2].map((axis) => rgba[at + axis] - 127.5))
      const cosine = (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) / Math.hypot(...a) / Math.hypot(...b)
      sum += Math.acos(Math.min(cosine, 1))
      pixels++
    }
  }
  return ((sum / pixels) * 180) / Math.PI
}
