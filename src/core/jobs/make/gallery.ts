import { createReadStream } from 'node:fs'
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path'
import { text as readText } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'

import { checkDestination, writeAtomically } from '../../base/system/atomic-write.js'
import { isFile } from '../../base/system/files.js'
import { count, formatBytes } from '../../base/text/format.js'
import { maskText } from '../../base/text/secrets.js'
import type { MakeRequest } from './request.js'
import type { MakeReport, MakeResult } from './result.js'

const MARK = '<meta name="generator" content="modly make">'

/** The page has no script and loads nothing but the user's own files. */
const HEAD = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
${MARK}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src * file:; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; --line: #8884; --bad: #d1242f; --warn: #b26a00 }
body { font: 15px/1.4 system-ui, sans-serif; margin: 1.5rem }
h1 { font-size: 1.3rem; margin: 0 }
main { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fill, minmax(min(24rem, 100%), 1fr)); margin-top: 1rem }
article { border: 1px solid var(--line); border-radius: 8px; padding: .75rem; overflow-wrap: anywhere; content-visibility: auto; contain-intrinsic-size: auto 19rem }
article.failed { border-color: var(--bad) }
h2 { font-size: 1rem; margin: 0 0 .5rem; unicode-bidi: plaintext }
p { margin: .4rem 0 0 }
.pair { display: grid; gap: .5rem; grid-template-columns: 1fr 1fr }
.pair > * { aspect-ratio: 1; background: #8881; border-radius: 4px; display: grid; place-items: center; overflow: hidden; text-align: center }
.pair img { width: 100%; aspect-ratio: 1; object-fit: contain }
.pair span { padding: 0 .5rem; opacity: .75 }
.error { color: var(--bad) }
.warning { color: var(--warn) }
body:has(#problems:checked) article.fine { display: none }
</style>
`

const escape = (text: string) => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`)

/** Relative, so that the folder can be moved or shared. A file on another drive has no such path. */
function linkTo(folder: string, path: string): string {
  const step = relative(folder, path)
  return escape(
    isAbsolute(step) ? pathToFileURL(path).href : step.split(sep).map(encodeURIComponent).join('/'),
  )
}

function tile(folder: string, picture: string | undefined, otherwise: string): string {
  if (picture === undefined) return `<div><span>${escape(otherwise)}</span></div>`
  const link = linkTo(folder, picture)
  return `<a href="${link}"><img src="${link}" alt="${escape(basename(picture))}" loading="lazy" decoding="async"></a>`
}

function card(folder: string, result: MakeResult): string {
  const { input, image, status, kind, outs, preview, triangles, bytes, size, warnings = [], error } = result
  const isSaved = status === 'done' || status === 'skipped'
  const name = isAbsolute(input) ? basename(input) : input
  const facts = [
    triangles !== undefined && count(triangles, 'triangle'),
    size?.map((length) => Number(length.toPrecision(3))).join(' × '),
    bytes !== undefined && formatBytes(bytes),
  ]
  const links = outs.map((out) => `<a href="${linkTo(folder, out)}">${escape(basename(out))}</a>`)
  const note = (style: string, text: string) => `<p class="${style}">${escape(maskText(text))}</p>`
  return [
    `<article class="${error ? 'failed' : warnings.length > 0 || !isSaved ? 'doubtful' : 'fine'}">`,
    `<h2>${escape(name)}</h2>`,
    `<div class="pair">${tile(folder, image, name)}${tile(folder, preview, isSaved ? kind : error ? 'failed' : 'not made yet')}</div>`,
    ...(isSaved ? [`<p>${links.join(' · ')}</p>`, `<p>${facts.filter(Boolean).join(', ')}</p>`] : []),
    ...warnings.map(({ message }) => note('warning', message)),
    ...(error ? [note('error', error.message), note('hint', error.hint)] : []),
    '</article>\n',
  ].join('')
}

function* page(folder: string, { results, summary }: MakeReport): Iterable<string> {
  const title = escape(basename(folder))
  const made = summary.done + summary.skipped
  yield `${HEAD}<title>${title}</title>\n<h1>${title}</h1>\n`
  yield `<p>${made} of ${results.length} made, ${summary.failed} failed. <label><input type="checkbox" id="problems"> Show only problems</label></p>\n<main>\n`
  for (const result of results) yield card(folder, result)
  yield '</main>\n</html>\n'
}

async function isGallery(path: string): Promise<boolean> {
  return (await isFile(path)) && (await readText(createReadStream(path, { end: 255 }))).includes(MARK)
}

export interface GalleryPage {
  path: string
  force: boolean
}

/** An index.html that is not an earlier gallery is the user's, and stays unless forced. */
export async function checkGallery(folder: string, { force = false }: MakeRequest): Promise<GalleryPage> {
  const path = join(folder, 'index.html')
  await checkDestination(path, { replace: force || (await isGallery(path)) })
  return { path, force }
}

export async function writeGallery({ path, force }: GalleryPage, report: MakeReport): Promise<string> {
  await writeAtomically(path, page(dirname(path), report), { replace: force || (await isGallery(path)) })
  return path
}
